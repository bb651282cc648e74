// What Pulumi runs. It infers the schema from index.ts.
module.exports = require("../dist");
