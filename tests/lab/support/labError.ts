/** A failure that its message explains, so it is shown without a stack. */
export class LabError extends Error {}

/** Runs a command's main function and exits with the code that it returns. */
export function exitAfter(main: () => Promise<number>): void {
  main().then(
    (code) => process.exit(code),
    (error) => {
      console.error(error instanceof LabError ? `lab: ${error.message}` : error);
      process.exit(1);
    },
  );
}
