// SPDX-License-Identifier: GPL-2.0-or-later
//
// ruff.js check|format FILE...: a command line for ruff's WebAssembly build, and its settings.
"use strict";

const fs = require("fs");
const { Workspace, PositionEncoding } = require("@astral-sh/ruff-wasm-nodejs");

const settings = {
	"line-length": 100,
	"target-version": "py313",
	lint: {
		select: ["B", "C4", "E", "F", "I", "RUF", "SIM", "UP", "W"],
	},
};

const [mode, ...files] = process.argv.slice(2);
const workspace = new Workspace(settings, PositionEncoding.Utf32);

function complain(message) {
	console.log(message);
	process.exitCode = 1;
}

for (const file of files) {
	const source = fs.readFileSync(file, "utf8");
	const formatted = workspace.format(source);

	if (mode === "format") {
		if (formatted !== source)
			fs.writeFileSync(file, formatted);
		continue;
	}
	if (formatted !== source)
		complain(`${file}: not formatted; run ./dcmlab format`);
	for (const { code, message, start_location: at } of workspace.check(source))
		complain(`${file}:${at.row}:${at.column}: ${code} ${message}`);
}
