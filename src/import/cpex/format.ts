import { readCpexFile, type CpexFile } from '../../cpex/file.ts';
import { isJsonObject } from '../../util/json.ts';
import type { FieldPath } from '../../util/problems.ts';
import type { Format, Imported, ImportOptions, Remark } from '../format.ts';
import { resourceNamer } from '../names.ts';
import { EntryImport } from './entry-import.ts';
import { pluginResource, specOf } from './entry.ts';
import { keepFileOrder } from './order.ts';

type ReadFile = Extract<CpexFile, { ok: true }>;

export const cpexFormat: Format = {
  description: 'a CPEX or ContextForge config.yaml, which has a list under "plugins"',

  recognises({ text, document }) {
    if (document === undefined) return /^plugins:/m.test(text);
    if (!isJsonObject(document)) return false;
    return Array.isArray(document.plugins) || document.plugins === null || 'plugin_dirs' in document;
  },

  convert({ text }, options) {
    const file = readCpexFile(text, options.env);
    if (file.ok) return convertFile(file, options);
    const remarks = file.problems.map((problem): Remark => ({ severity: 'error', ...problem }));
    return { documents: [], secrets: [], remarks };
  },
};

function convertFile(file: ReadFile, options: ImportOptions): Imported {
  const nameFor = resourceNamer('plugin');
  const all = (file.config.plugins ?? []).map((entry, index) => {
    const own = file.templated.filter(({ path }) => path[0] === 'plugins' && path[1] === index);
    const job = new EntryImport(entry, {
      name: nameFor(entry.name),
      env: options.env,
      templated: own.map((value) => ({ ...value, path: value.path.slice(2) })),
      lineOf: (path) => file.lineOf(['plugins', index, ...path]),
    });
    return { job, spec: specOf(job, file.config.plugin_dirs ?? [], options) };
  });
  const imported = all.filter(({ job }) => job.refusals.length === 0);
  keepFileOrder(imported);

  return {
    documents: imported.map(({ job, spec }) => pluginResource(job.name, spec)),
    secrets: imported.map(({ job }) => job.secret).filter(({ origins }) => origins.size > 0),
    remarks: [...fileRemarks(file), ...all.flatMap(({ job }, index) => entryRemarks(job, index, file))],
  };
}

function fileRemarks(file: ReadFile): Remark[] {
  const warning = (path: FieldPath, message: string): Remark => {
    return { severity: 'warning', line: file.lineOf(path), path, message };
  };
  const unused = Object.keys(file.config).filter((key) => key !== 'plugins' && key !== 'plugin_dirs');
  const remarks = unused.map((key) => {
    const why =
      key === 'plugin_settings'
        ? "Such settings go in the Gateway's spec.pipeline."
        : 'No Plugin has a use for it.';
    return warning([key], `Left out. ${why}`);
  });
  return file.config.plugins?.length
    ? remarks
    : [...remarks, warning(['plugins'], 'There is no plugin to import.')];
}

function entryRemarks({ entry, refusals, warnings }: EntryImport, index: number, file: ReadFile): Remark[] {
  const isRefused = refusals.length > 0;
  const isOn = entry.mode !== 'disabled';
  const verdict = `${JSON.stringify(entry.name)} is ${isOn ? 'switched on, but' : 'disabled, and'} was not imported. `;

  return (isRefused ? refusals : warnings).map(({ path: within, message }) => {
    const path = ['plugins', index, ...within];
    const severity = isRefused && isOn ? 'error' : 'warning';
    return { severity, line: file.lineOf(path), path, message: isRefused ? verdict + message : message };
  });
}
