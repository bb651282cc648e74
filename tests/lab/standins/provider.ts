import { isObject, type Doc } from "../azure/arm/documents";

/** How the engine writes a value that a preview does not know. It has other such marks for other types. */
export const unknown = "04da6b54-80e4-46f7-96ec-b56ff0331ba9";

/** One changed property. `path` is as the engine writes it: `ipConfigurations[0].name`. */
export interface Change {
  path: string;
  kind: "add" | "delete" | "update";
  replaces?: boolean;
}

export interface Target {
  /** The type token without its package. */
  token: string;
  name: string;
}

export interface Deployed extends Target {
  id: string;
  inputs?: Doc;
  outputs: Doc;
}

type Awaitable<T> = T | Promise<T>;

/** A resource provider in plain values. The engine strips secrets on the way in and marks them again after. */
export interface Provider {
  version: string;
  configure?(config: Doc): void;
  check(
    target: Target,
    olds: Doc,
    news: Doc,
    seed: Uint8Array,
  ): Awaitable<{ inputs: Doc; failures?: string[] }>;
  diff(resource: Deployed, news: Doc): { changes: Change[]; deleteBeforeReplace?: boolean };
  create(target: Target, inputs: Doc, preview: boolean): Awaitable<{ id?: string; outputs: Doc }>;
  /** Nothing, when the resource is gone. */
  read(resource: Deployed): Awaitable<Omit<Deployed, keyof Target> | undefined>;
  update(resource: Deployed, news: Doc, preview: boolean): Awaitable<Doc>;
  delete(resource: Deployed): Awaitable<void>;
  invoke?(token: string, args: Doc): Awaitable<Doc>;
}

/** Every difference between two sets of inputs, as deep as it goes. */
export function changesBetween(old: unknown, wanted: unknown, path = ""): Change[] {
  if (old === undefined || wanted === undefined) {
    return old === wanted ? [] : [{ path, kind: old === undefined ? "add" : "delete" }];
  }
  const areLists = Array.isArray(old) && Array.isArray(wanted);
  if (!areLists && !(isObject(old) && isObject(wanted)))
    return old === wanted ? [] : [{ path, kind: "update" }];
  const step = (key: string) => {
    if (areLists) return `${path}[${key}]`;
    return /^[a-z_$][\w$]*$/i.test(key) ? `${path}${path && "."}${key}` : `${path}[${JSON.stringify(key)}]`;
  };
  return Object.keys({ ...(old as Doc), ...(wanted as Doc) }).flatMap((key) =>
    changesBetween((old as Doc)[key], (wanted as Doc)[key], step(key)),
  );
}
