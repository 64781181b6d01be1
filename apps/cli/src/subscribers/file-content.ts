export interface FileEntry {
  /** Where it stands in the file, such as "row 7". */
  readonly place: string;
  /** For the provisioning API, which validates it. */
  readonly subscriber: unknown;
}

export interface FileContent {
  readonly entries: readonly FileEntry[];
  readonly warnings: readonly string[];
}
