import addressesPleach from "#examples/addresses.pleach" with { type: "text" };
import articleRng from "#examples/article.rng" with { type: "text" };
import articleXml from "#examples/article.xml" with { type: "text" };
import articleXsl from "#examples/article.xsl" with { type: "text" };
import contactsRnc from "#examples/contacts.rnc" with { type: "text" };
import contactsXml from "#examples/contacts.xml" with { type: "text" };
import invoiceSch from "#examples/invoice.sch" with { type: "text" };
import invoiceXml from "#examples/invoice.xml" with { type: "text" };
import invoiceXsd from "#examples/invoice.xsd" with { type: "text" };
import libraryDtd from "#examples/library.dtd" with { type: "text" };
import libraryPleach from "#examples/library.pleach" with { type: "text" };
import libraryXml from "#examples/library.xml" with { type: "text" };
import loansXsl from "#examples/loans.xsl" with { type: "text" };
import recipePleach from "#examples/recipe.pleach" with { type: "text" };
import recipeXml from "#examples/recipe.xml" with { type: "text" };
import { complete, type Workspace } from "./workspace";

export interface Example {
  title: string;
  /** What to notice, and what to try. */
  story: string;
  workspace: Workspace;
  /** The cursor starts after these words, so that the first type on show is worth a look. */
  cursor: string;
}

function example(
  title: string,
  story: string,
  cursor: string,
  texts: Record<string, string>,
): Example {
  const files = complete(Object.entries(texts).map(([name, text]) => ({ name, text })));
  return { title, story, cursor, workspace: { files, example: title } };
}

export const EXAMPLES: [Example, ...Example[]] = [
  example(
    "Misspelt step",
    "This stylesheet runs without an error, and prints no authors. Apply the fix, hover over a step, or edit a path.",
    "//book",
    { "loans.xsl": loansXsl, "library.dtd": libraryDtd, "library.xml": libraryXml },
  ),
  example(
    "Dead template",
    "The last template never fires, because a caption is not a child of a section. The schema proves that for every article.",
    "section",
    { "article.xsl": articleXsl, "article.rng": articleRng, "article.xml": articleXml },
  ),
  example(
    "Broken invoice rule",
    "One rule catches the wrong total. The other passes every invoice, even this one with its negative price, until you fix it.",
    'context="invoice',
    { "invoice.sch": invoiceSch, "invoice.xsd": invoiceXsd, "invoice.xml": invoiceXml },
  ),
  example(
    "Queries and proofs",
    "Each query gets a type. The second assertion holds for this document but not for all, and Pleach writes one that breaks it.",
    "//book",
    { "library.pleach": libraryPleach, "library.dtd": libraryDtd, "library.xml": libraryXml },
  ),
  example(
    "Non-linear pattern",
    "A match binds each variable exactly once. The two fixes mean different things: apply one, see the results, undo, and try the other.",
    "person",
    {
      "addresses.pleach": addressesPleach,
      "contacts.rnc": contactsRnc,
      "contacts.xml": contactsXml,
    },
  ),
  example(
    "No schema",
    "Without a schema, Pleach learns the types from the document. Paste one of your own, and write a query.",
    "//ingredient",
    { "recipe.pleach": recipePleach, "recipe.xml": recipeXml },
  ),
  example(
    "Blank",
    "Paste or drop a stylesheet, a rule set or a `.pleach` file, with a schema or a document.",
    "",
    {},
  ),
];

export function exampleOf(workspace: Workspace): Example | undefined {
  return EXAMPLES.find((it) => it.title === workspace.example);
}

/** Whether nothing would be lost with it. */
export function isUntouched(workspace: Workspace): boolean {
  const original = exampleOf(workspace)?.workspace.files;
  return (
    original?.length === workspace.files.length &&
    workspace.files.every((file) =>
      original.some((it) => it.name === file.name && it.text === file.text),
    )
  );
}
