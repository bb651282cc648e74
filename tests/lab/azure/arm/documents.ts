/** A resource or a part of one, in the flattened form of the SDK. The typings check it at the provider. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Doc = Record<string, any>;

export const isObject = (value: unknown): value is Doc =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** Azure compares ids, names and GUIDs without regard to case. */
export const same = (a?: string, b?: string) => a?.toLowerCase() === b?.toLowerCase();

export const isWithin = (id: string, scope: string) =>
  `${id}/`.toLowerCase().startsWith(`${scope}/`.toLowerCase());

export const parentOf = (id: string) => id.split("/").slice(0, -2).join("/");
export const nameOf = (id: string) => id.split("/").at(-1)!;
export const subscriptionOf = (id: string) => (id.split("/")[2] ?? "").toLowerCase();
export const groupOf = (id: string) => id.split("/").slice(0, 5).join("/");
export const referenceTo = ({ id }: Doc) => ({ id });

export const isGuid = (text: string) => /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i.test(text);

export const plainLocation = (location?: string) => location?.toLowerCase().replaceAll(" ", "");

/** Objects merge at every depth; anything else in `overrides` replaces, and `null` removes. */
export function merged(base: Doc, overrides: Doc): Doc {
  const result = { ...base };
  for (const [key, value] of Object.entries(overrides)) {
    if (value === null) Reflect.deleteProperty(result, key);
    else result[key] = isObject(value) && isObject(base[key]) ? merged(base[key], value) : value;
  }
  return result;
}
