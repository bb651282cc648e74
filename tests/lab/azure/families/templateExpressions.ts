import { isObject, type Doc } from "../arm/documents";
import { refuse } from "../arm/errors";

export type Functions = Record<string, (...args: never[]) => unknown>;

const generalFunctions: Functions = {
  concat: (...parts: unknown[]) => (Array.isArray(parts[0]) ? parts.flat() : parts.join("")),
  format: (text: string, ...values: unknown[]) =>
    text.replace(/{(\d+)}/g, (_, index) => String(values[index])),
  length: (value: string | Doc) => Object.keys(value).length,
  empty: (value: string | Doc) => Object.keys(value).length === 0,
  not: (value: boolean) => !value,
  equals: (a: unknown, b: unknown) => a === b,
  string: (value: unknown) => (typeof value === "string" ? value : JSON.stringify(value)),
};

/** Evaluates every string, key or value, that is written in brackets. A leading `[[` stands for `[`. */
export function evaluate<T>(value: T, functions: Functions): T {
  if (Array.isArray(value)) return value.map((item) => evaluate(item, functions)) as T;
  if (isObject(value)) return Object.fromEntries(evaluate(Object.entries(value), functions)) as T;
  if (typeof value !== "string" || !value.startsWith("[") || !value.endsWith("]")) return value;
  return (value.startsWith("[[") ? value.slice(1) : evaluateExpression(value, functions)) as T;
}

function evaluateExpression(source: string, given: Functions): unknown {
  const fail = (why: string) =>
    refuse("InvalidTemplate", `Unable to evaluate the expression '${source}': ${why}.`);
  const functions = Object.entries({ ...generalFunctions, ...given });
  const tokens: string[] = source.slice(1, -1).match(/'(?:[^']|'')*'|-?\w+|\S/g) ?? [];
  const take = (token: string) => tokens[0] === token && tokens.shift();
  const expect = (token: string) => take(token) || fail(`expected '${token}'`);

  function call(name: string): unknown {
    const [, run] = functions.find(([known]) => known.toLowerCase() === name.toLowerCase()) ?? [];
    if (!run) return fail(`the function '${name}' is not valid, or not modelled`);
    expect("(");
    const args: unknown[] = [];
    while (!take(")")) {
      if (args.length > 0) expect(",");
      args.push(term());
    }
    return run(...(args as never[])) ?? fail(`${name}(${args}) is not defined`);
  }

  function term(): unknown {
    const token = tokens.shift() ?? fail("it ends too soon");
    if (/^'.*'$/s.test(token)) return token.slice(1, -1).replaceAll("''", "'");
    if (/^-?\d+$/.test(token)) return Number(token);
    let value = call(token);
    while (tokens[0] === "." || tokens[0] === "[") {
      const isIndex = tokens.shift() === "[";
      const key = String(isIndex ? term() : tokens.shift());
      if (isIndex) expect("]");
      value = (value as Doc)[key] ?? fail(`'${key}' does not exist`);
    }
    return value;
  }

  const result = term();
  return tokens.length === 0 ? result : fail(`unexpected '${tokens[0]}'`);
}
