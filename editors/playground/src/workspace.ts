// The files on the page. A file's name gives its language, and that its pane.

import type { Role } from "./protocol";

export interface TextFile {
  readonly name: string;
  readonly text: string;
}

/** Each role has at least one file. The first of a role is its main one, which includes the others. */
export interface Workspace {
  readonly files: readonly TextFile[];
  /** The title of the example that it began as. */
  readonly example?: string;
}

export interface Language {
  label: string;
  role: Role;
  extensions: [string, ...string[]];
  /** The namespace of its root element. */
  namespace?: string;
}

const XML: Language = {
  label: "XML",
  role: "document",
  extensions: ["xml", "xhtml", "svg", "dita"],
};
const DTD: Language = { label: "DTD", role: "schema", extensions: ["dtd", "mod", "ent"] };

export const LANGUAGES: Language[] = [
  {
    label: "XSLT",
    role: "source",
    extensions: ["xsl", "xslt"],
    namespace: "http://www.w3.org/1999/XSL/Transform",
  },
  {
    label: "Schematron",
    role: "source",
    extensions: ["sch"],
    namespace: "http://purl.oclc.org/dsdl/schematron",
  },
  { label: "Pleach", role: "source", extensions: ["pleach"] },
  DTD,
  {
    label: "XSD",
    role: "schema",
    extensions: ["xsd"],
    namespace: "http://www.w3.org/2001/XMLSchema",
  },
  {
    label: "RELAX NG",
    role: "schema",
    extensions: ["rng"],
    namespace: "http://relaxng.org/ns/structure/1.0",
  },
  { label: "RELAX NG compact", role: "schema", extensions: ["rnc"] },
  XML,
];

export const ROLES: Role[] = ["source", "schema", "document"];

export const BLANK: Record<Role, TextFile> = {
  source: { name: "queries.pleach", text: "" },
  schema: { name: "schema.dtd", text: "" },
  document: { name: "document.xml", text: "" },
};

export function namedLanguage(name: string): Language | undefined {
  const lower = name.toLowerCase();
  return LANGUAGES.find((it) => it.extensions.some((extension) => lower.endsWith(`.${extension}`)));
}

export function languageOf(name: string): Language {
  return namedLanguage(name) ?? XML;
}

/** The language of a text, where its start leaves no doubt that it is not just a document. */
export function recognise(text: string): Language | undefined {
  const start = text
    .slice(0, 20_000)
    .replace(/<!--.*?-->|<\?.*?\?>/gs, "")
    .trimStart();
  if (/^<!(ELEMENT|ATTLIST|ENTITY)/.test(start)) return DTD;
  const [, prefix = "", attributes = ""] = /^<(?:([\w.-]+):)?[\w.-]+(\s[^>]*)/.exec(start) ?? [];
  const declarations = [...attributes.matchAll(/\sxmlns:?([\w.-]*)\s*=\s*["']([^"']*)/g)];
  const namespace = declarations.find((it) => it[1] === prefix)?.[2];
  return namespace === undefined ? undefined : LANGUAGES.find((it) => it.namespace === namespace);
}

/** A file as the editor and the library need it: a name that is no path or glob, and `\n` alone. */
export function textFile(name: string, text: string): TextFile {
  const plain = name.replace(/[/\\*?[\]{}#%:\p{C}]|^\./gu, "_");
  return {
    name: namedLanguage(plain) ? plain : `${plain || "document"}.xml`,
    text: text.replace(/^\ufeff/, "").replace(/\r\n?/g, "\n"),
  };
}

export function renamed(name: string, language: Language): string {
  return `${name.replace(/\.[^.]*$/, "")}.${language.extensions[0]}`;
}

export function filesOf(files: readonly TextFile[], role: Role): TextFile[] {
  return files.filter((file) => languageOf(file.name).role === role);
}

/** The first file of a role that holds something. */
export function mainFile(files: readonly TextFile[], role: Role): TextFile | undefined {
  return filesOf(files, role).find((file) => /\S/.test(file.text));
}

/** Leaves one file of each name, and gives each role that has no file an empty one. */
export function complete(files: readonly TextFile[]): TextFile[] {
  const distinct = [...new Map(files.map((file) => [file.name, file])).values()];
  return ROLES.flatMap((role) => {
    const own = filesOf(distinct, role);
    return own.length > 0 ? own : [BLANK[role]];
  });
}

/** New files replace those of their role, unless one side includes the other. */
export function merge(old: readonly TextFile[], added: readonly TextFile[]): TextFile[] {
  const isNamedIn = (files: TextFile[], file: TextFile): boolean =>
    files.some((other) => other.name !== file.name && other.text.includes(file.name));
  const merged = ROLES.flatMap((role) => {
    const [before, fresh] = [filesOf(old, role), filesOf(added, role)];
    if (fresh.length === 0) return before;
    const others = before.filter((file) => fresh.every((it) => it.name !== file.name));
    const isPart = fresh.some((file) => isNamedIn(others, file));
    const all = [...fresh, ...others.filter((file) => isPart || isNamedIn(fresh, file))];
    return all.toSorted((a, b) => Number(isNamedIn(all, a)) - Number(isNamedIn(all, b)));
  });
  return complete(merged);
}
