/** Hiding shorter values, such as `true`, would garble messages and protect nothing. */
const shortestHidden = 5;

/** The values that one tenant's messages may not show. Pulumi hides secret config, but not its environment. */
export class Secrets {
  private readonly values = new Set<string>();

  add(value: string): string {
    const spellings = [value, JSON.stringify(value).slice(1, -1), encodeURIComponent(value)];
    if (value.length >= shortestHidden) for (const spelling of spellings) this.values.add(spelling);
    return value;
  }

  hideIn(text: string): string {
    const longestFirst = [...this.values].sort((one, other) => other.length - one.length);
    return longestFirst.reduce((hidden, value) => hidden.replaceAll(value, "[secret]"), text);
  }
}
