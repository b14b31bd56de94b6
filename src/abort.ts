/** Calls `listener` when the signal aborts. Returns a function that stops listening. */
export function onAbort(
  signal: AbortSignal | undefined,
  listener: (signal: AbortSignal) => void,
): () => void {
  if (signal === undefined) return () => undefined;
  const handle = (): void => {
    listener(signal);
  };
  signal.addEventListener('abort', handle, { once: true });
  return () => {
    signal.removeEventListener('abort', handle);
  };
}
