/** A package that cannot be taken. The message tells its author what to change. */
export class PackageError extends Error {}
