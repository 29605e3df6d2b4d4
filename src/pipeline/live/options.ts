import type { Size } from '../../io/image-size.js';
import type { RunOptions } from '../run/options.js';
import type { SHARED_OPTIONS } from '../stream/interface.js';

type FileOption = 'timestamps' | 'fps' | 'ignoreRotation' | 'start' | 'end';

/** The flags of `gapslam live` in camel case. */
export interface LiveOptions extends Pick<RunOptions, (typeof SHARED_OPTIONS)[number] | FileOption> {
  /** Without one, the session that was cut off in `out` is finished. */
  readonly source?: string;
  readonly out: string;
  /** To ask of a webcam. Default: the calibration's. */
  readonly size?: Size;
  /** Seconds for which a source that has failed is tried again. */
  readonly retry?: number;
  /** A port, or true for any free one. */
  readonly serve?: number | boolean;
  /** Ends the stream. The run folder is then written. */
  readonly signal?: AbortSignal;
  /** Gets the address of the page of `serve`. */
  readonly onAddress?: (url: string) => void;
  /** Gets each line of the output. */
  readonly onLine: (line: Line) => void;
}

export interface Line {
  readonly type: 'pose' | 'object' | 'lost' | 'found' | 'correction' | 'source' | 'status' | 'end';
  /** Seconds from the stream's first frame. */
  readonly time: number;
  readonly [key: string]: unknown;
}
