const ignore = (): void => {};

/** Standard error as a log's destination. A line that cannot be written is lost, and the process goes on. */
export const stderr = {
  write(line: string): void {
    const stream = process.stderr;
    stream.write(line, (error) => {
      // The stream emits this error next, and would throw it. A lasting listener would hide the program's own.
      if (error && !stream.listeners('error').includes(ignore)) stream.once('error', ignore);
    });
  },
};
