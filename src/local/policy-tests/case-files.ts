import { decodeText, FileError } from '../../util/decode.ts';
import { isJsonObject } from '../../util/json.ts';
import { caseFile, type PolicyCase } from '../../api/policy/case.ts';
import { check } from '../../util/problems.ts';
import { parseDocuments, type YamlDocument } from '../../manifests/yaml/documents.ts';
import type { Notice } from '../../manifests/objects.ts';
import { isFolder, listManifestFiles, readBytes, STANDARD_INPUT, whyUnreadable } from '../manifest-files.ts';

export interface LocatedCase {
  policyCase: PolicyCase;
  file: string;
  line: number;
}

export interface CaseSet {
  cases: LocatedCase[];
  /** What kept cases from being read. */
  notices: Notice[];
}

function casesIn(file: string, document: YamlDocument): CaseSet {
  const checked = check(caseFile, document.value);
  if (!checked.ok) {
    const notices = checked.problems.map((problem): Notice => ({
      ...problem,
      severity: 'error',
      file,
      line: document.lineOf(problem.path),
    }));
    return { cases: [], notices };
  }
  const lineOf = (index: number): number => document.lineOf(['cases', index]);
  return {
    cases: checked.value.cases.map((policyCase, index) => ({ policyCase, file, line: lineOf(index) })),
    notices: [],
  };
}

async function readOne(path: string, mustHoldCases: boolean): Promise<CaseSet[]> {
  const file = path === STANDARD_INPUT ? '<stdin>' : path;
  const isOfCases = ({ value }: YamlDocument): boolean =>
    isJsonObject(value) && 'kind' in value
      ? false
      : mustHoldCases || (isJsonObject(value) && 'cases' in value);
  try {
    const documents = parseDocuments(decodeText(await readBytes(path)));
    return documents.filter(isOfCases).map((document) => casesIn(file, document));
  } catch (error) {
    const line = error instanceof FileError ? error.line : 1;
    return [
      { cases: [], notices: [{ severity: 'error', file, line, path: [], message: whyUnreadable(error) }] },
    ];
  }
}

/** The cases in files and folders. Of `manifestPaths`, and of a folder, only files with a `cases` key count. */
export async function readCases(
  casePaths: readonly string[],
  manifestPaths: readonly string[],
): Promise<CaseSet> {
  const files = new Map<string, boolean>();
  for (const path of [...manifestPaths, ...casePaths]) {
    const isFile = !(await isFolder(path));
    if (!isFile && !casePaths.includes(path)) continue;
    for (const file of await listManifestFiles([path])) files.set(file, isFile && casePaths.includes(path));
  }
  const parts = (
    await Promise.all([...files].map(([file, mustHoldCases]) => readOne(file, mustHoldCases)))
  ).flat();
  return { cases: parts.flatMap(({ cases }) => cases), notices: parts.flatMap(({ notices }) => notices) };
}
