import type sharp from 'sharp';

let loading: Promise<{ default: typeof sharp }> | undefined;

/** The image library takes a tenth of a second to load, so nothing waits for it that doesn't need it. */
export async function loadSharp(): Promise<typeof sharp> {
  loading ??= import('sharp');
  return (await loading).default;
}
