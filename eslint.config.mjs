import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import tseslint from "typescript-eslint";

/** Imports point one way: fleet → stacks → components, and nothing published imports tests. */
function mayNotImport(files, folders) {
  const group = [...folders, "tests"].map((folder) => `**/${folder}/**`);
  const message = "See docs/architecture.md for the direction of imports.";
  return { files, rules: { "no-restricted-imports": ["error", { patterns: [{ group, message }] }] } };
}

export default defineConfig(
  { ignores: ["**/dist"] },
  js.configs.recommended,
  tseslint.configs.strict,
  {
    rules: {
      // tsc knows the globals; ESLint does not.
      "no-undef": "off",
      "@typescript-eslint/no-unused-vars": ["error", { ignoreRestSiblings: true, argsIgnorePattern: "^_" }],
    },
  },
  mayNotImport(["index.ts", "fleet/**"], []),
  mayNotImport(["stacks/**"], ["fleet"]),
  mayNotImport(["components/**"], ["fleet", "stacks"]),
  mayNotImport(["components/common/**"], ["fleet", "stacks", "corporate", "workload"]),
  mayNotImport(["components/corporate/**"], ["fleet", "stacks", "workload"]),
  mayNotImport(["components/workload/**"], ["fleet", "stacks", "corporate"]),
  {
    files: ["tests/**", "**/*.cjs", "plugin/index.js"],
    rules: {
      // Chai asserts through getters, and test programs are plain CommonJS.
      "@typescript-eslint/no-unused-expressions": "off",
      "@typescript-eslint/no-require-imports": "off",
      "@typescript-eslint/no-non-null-assertion": "off",
    },
  },
);
