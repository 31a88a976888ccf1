// What the server's `pleach.show…` commands answer.

import type { Location } from "vscode-languageclient/node";

export type View = Results | Page;

/** The places in the samples that a query selects. */
export interface Results {
  readonly kind: "results";
  readonly title: string;
  readonly results: readonly Result[];
}

export interface Result extends Location {
  readonly label: string;
}

export interface Page {
  readonly kind: "page";
  readonly title: string;
  readonly language: "pleach" | "xml" | "diff" | "svg";
  readonly text: string;
}
