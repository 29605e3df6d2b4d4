/** How far one stage of the work has come. */
export interface Progress {
  /** For people to read, such as `Detecting`. */
  readonly stage: string;
  readonly done: number;
  /** 0 where the amount of work is not known. */
  readonly total: number;
}
