#!/usr/bin/env node
import { runCommandLine } from "./program";

// A reader that has left, as `head` does, must not end a rollout halfway.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => undefined);

void runCommandLine(process.argv.slice(2), process).then((code) => (process.exitCode = code));
