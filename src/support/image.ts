/** 8-bit pixels, row-major with no padding: three bytes each (R, G, B), or one for grey. */
export interface Image {
  readonly width: number;
  readonly height: number;
  readonly channels: 1 | 3;
  readonly data: Uint8Array;
}
