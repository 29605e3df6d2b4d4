// Apart from the schemas, so that `--help` can list these without loading zod.
export const TIME_UNITS = ['s', 'ms', 'us', 'ns', 'frames'] as const;
export const QUATERNION_ORDERS = ['xyzw', 'wxyz'] as const;
export const CAMERA_AXES = ['opencv', 'opengl', 'arkit', 'ros'] as const;
export const DECODERS = ['ffmpeg', 'opencv'] as const;
export const DETECTION_FORMATS = ['jsonl', 'oa-slam', 'eao-slam', 'coco', 'ultralytics', 'detic'] as const;

export type DetectionFormat = (typeof DETECTION_FORMATS)[number];
