import { isDeepStrictEqual } from "node:util";
import { changesBetween, type Change } from "../../standins/provider";
import { isObject, isWithin, plainLocation, type Doc } from "../arm/documents";
import { pathArguments, type Family } from "../arm/family";

/** Kept among the inputs of a resource that was named at random. */
export const autoNamed = "__createBeforeDelete";

/** What the provider makes of new inputs. It replaces on little, and leaves Azure to refuse the rest. */
export function diffInputs(family: Family, olds: Doc, news: Doc) {
  const comparable = (inputs: Doc) => ({
    ...inputs,
    location: plainLocation(inputs.location),
    [autoNamed]: undefined,
  });
  const replacing = [...pathArguments(family), ...(family.replaces ?? [])];
  const replaces = ({ path }: Change) =>
    replacing.some((key) => isWithin(path.replace(/[.[]/g, "/"), key.replace(".", "/")));
  const changes = changesBetween(comparable(olds), comparable(news)).map((one) => ({
    ...one,
    replaces: replaces(one),
  }));
  // It cannot see a replacement that `replaceOnChanges` causes, so that one creates first.
  return { changes, deleteBeforeReplace: !olds[autoNamed] && changes.some((change) => change.replaces) };
}

/** A refresh: whatever differs between `before` and `after` in Azure is written over the inputs. */
export function folded(input: unknown, before: unknown, after: unknown): unknown {
  if (isDeepStrictEqual(before, after)) return input;
  if (Array.isArray(input) && Array.isArray(before) && Array.isArray(after)) {
    return after.map((item, index) => (index in input ? folded(input[index], before[index], item) : item));
  }
  if (!isObject(input) || !isObject(before) || !isObject(after)) return after;
  const keys = Object.keys({ ...input, ...after });
  const entries = keys.map((key) => [key, folded(input[key], before[key], after[key])]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}
