/** The installed version of `@pulumi/<name>`. */
export function sdkVersion(name: string): string {
  return require(`@pulumi/${name}/package.json`).version;
}
