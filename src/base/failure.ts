/** A failure that its message explains in full. The command line prints it without a stack. */
export class Failure extends Error {}
