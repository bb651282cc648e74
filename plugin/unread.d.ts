// Stands in for the providers' typings. No argument or output uses them, and they would slow every run by seconds.
export {};
