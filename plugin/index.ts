// What Pulumi infers the schema from. It needs the source: declaration files have lost the enums' `as const`.
export * from "../index";
