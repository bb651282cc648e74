// Pulumi infers the schema on every run. The compiled declarations spare it reading Azure's typings.
export * from "../dist";
