let last: { url: string; image: Promise<HTMLImageElement | undefined> } | undefined;

/** Decodes a data URL. The last one is remembered, as both views ask for it. */
export async function loadImage(url: string | undefined): Promise<HTMLImageElement | undefined> {
  if (url === undefined) return undefined;
  if (last?.url !== url) {
    const image = new Image();
    image.src = url;
    last = {
      url,
      image: image.decode().then(
        () => image,
        () => undefined,
      ),
    };
  }
  return last.image;
}
