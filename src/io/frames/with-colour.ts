import type { ColourRequest, Frame, FrameRequest, FrameSource } from './frame-source.js';

/** The frames of a request with its colour pictures, also from a source that has to read those apart. */
export async function* withColour(
  source: FrameSource,
  request: FrameRequest & { readonly colour: ColourRequest },
): AsyncGenerator<Frame> {
  const { colour, signal } = request;
  const wanted = new Set(colour.indices);
  let apart: AsyncIterator<Frame> | undefined;
  let latest: IteratorResult<Frame> | undefined;
  try {
    for await (const frame of source.frames(request)) {
      const { index } = frame;
      if (frame.colour || !wanted.has(index)) {
        yield frame;
        continue;
      }
      apart ??= source
        .frames({ ...colour, indices: colour.indices.filter((later) => later >= index), signal })
        [Symbol.asyncIterator]();
      while (!latest || (!latest.done && latest.value.index < index)) latest = await apart.next();
      yield latest.value?.index === index ? { ...frame, colour: latest.value.image } : frame;
    }
  } finally {
    await apart?.return?.();
  }
}
