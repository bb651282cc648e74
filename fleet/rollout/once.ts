/** Shares one read among all who ask for the same key. A failed read is forgotten, so that a retry reads again. */
export class Once<T> {
  private readonly reads = new Map<string, Promise<T>>();

  get(key: string, read: () => Promise<T>): Promise<T> {
    let shared = this.reads.get(key);
    if (shared === undefined) {
      this.reads.set(key, (shared = read()));
      shared.catch(() => this.reads.delete(key));
    }
    return shared;
  }
}
