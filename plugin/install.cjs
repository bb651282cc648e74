// Pulumi downloads the whole repository but installs this folder alone, and the components live one level up.
const { execSync } = require("node:child_process");
const { existsSync } = require("node:fs");
const { join } = require("node:path");

const root = join(__dirname, "..");
const isBuilt = ["node_modules", "dist/index.js"].every((path) => existsSync(join(root, path)));
if (!isBuilt) execSync("npm ci --include=dev", { cwd: root, stdio: "inherit" });
