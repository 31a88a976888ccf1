// The requests that `crates/playground` answers. Offsets count UTF-16 code units.

export type Role = "source" | "schema" | "document";
export type ViewKind = "diagram" | "example" | "pattern";

export interface Range {
  from: number;
  to: number;
}

export interface Place extends Range {
  file: string;
}

export interface Cursor {
  file: string;
  offset: number;
}

export interface Edit extends Range {
  insert: string;
}

export interface Fix {
  title: string;
  edits: Edit[];
}

export interface Problem {
  place: Place | null;
  severity: "error" | "warning" | "hint";
  code: string;
  message: string;
  notes: string[];
  example: string | null;
  related: { place: Place; message: string }[];
  fixes: Fix[];
}

export interface Checked {
  problems: Problem[];
  tokens: (Range & { kind: string })[];
  hints: { at: number; label: string }[];
}

export interface Row {
  place: Place;
  text: string;
}

export interface Outcome {
  place: Place;
  name: string;
  summary: string;
  rows: Row[];
  isCut: boolean;
  diff: string | null;
}

export interface Results {
  outcomes: Outcome[];
  omitted: number;
}

/** Where a link in a hover leads: to a place, or to a view of what stands there. */
export interface Target {
  place: Place;
  view: ViewKind | null;
}

export interface Hover extends Range {
  /** A link has the address `#N`, for the target at that index. */
  markdown: string;
  targets: Target[];
}

export interface Completion {
  label: string;
  kind: string;
  text: string;
  /** Goes after the cursor. */
  closer: string;
  /** Declares the name's prefix. */
  declaration: Edit | null;
  detail: string | null;
  markdown: string | null;
}

export type View = { title: string; text: string } | { reason: string };

/** Each method's parameters, and its answer. */
export interface Methods {
  /** Replaces all the files. A text that is left out is as before. */
  update: [{ files: { name: string; role: Role; text?: string }[] }, null];
  check: [{ file: string }, Checked];
  results: [{ file: string }, Results];
  hover: [Cursor, Hover | null];
  complete: [{ cursor: Cursor; trigger: string | null }, (Range & { items: Completion[] }) | null];
  definition: [Cursor, Place | null];
  view: [{ cursor: Cursor; kind: ViewKind }, View];
}

/** What the worker sends back for each request. After a failure it is of no further use. */
export type Reply = { json: string } | { failure: string; isOverflow: boolean };
