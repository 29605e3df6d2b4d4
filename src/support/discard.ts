let closedPort: MessagePort | undefined;

/**
 * Frees a buffer now, and leaves its views empty. Left to the garbage collector, the megabytes of each frame would
 * force a full collection every few frames. Node 20 has no `ArrayBuffer.transfer`, but a closed port drops what it gets.
 */
export function discard(buffer: ArrayBufferLike): void {
  if (!closedPort) {
    closedPort = new MessageChannel().port1;
    closedPort.close();
  }
  try {
    closedPort.postMessage(undefined, [buffer as ArrayBuffer]);
  } catch {
    // Shared or pooled memory is not ours to free.
  }
}
