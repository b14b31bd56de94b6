export const KiB = 2 ** 10;
export const MiB = 2 ** 20;
export const GiB = 2 ** 30;

export const digits = (value: number): string =>
  value.toLocaleString('en-US', { maximumSignificantDigits: 3 });

export const formatCount = (count: number): string => count.toLocaleString('en-US');

export function formatSize(bytes: number): string {
  const unit = Object.entries({ GiB, MiB, KiB }).find(([, size]) => bytes >= size);
  return unit ? `${digits(bytes / unit[1])} ${unit[0]}` : `${bytes} B`;
}

export function formatTime(ms: number): string {
  if (ms < 1e-3) return `${digits(ms * 1e6)} ns`;
  return ms < 1 ? `${digits(ms * 1e3)} µs` : `${digits(ms)} ms`;
}
