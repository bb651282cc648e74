export function say(text: string): void {
  console.error(`lab: ${text}`);
}

/** Announces slow work, and shows each minute that it is still going. */
export async function step<T>(title: string, work: () => Promise<T>): Promise<T> {
  const started = Date.now();
  const elapsed = () => `${Math.round((Date.now() - started) / 1000)} s`;
  say(`${title} ...`);
  const ticker = setInterval(() => say(`${title}: still at it after ${elapsed()}`), 60_000);
  try {
    const result = await work();
    say(`${title}: done in ${elapsed()}`);
    return result;
  } finally {
    clearInterval(ticker);
  }
}
