// Tells one story through connect-web, in JSON and then in binary: node client.mjs URL MISSION MISSION
import { readFileSync } from "node:fs";
import { createFileRegistry, fromBinary } from "@bufbuild/protobuf";
import { FileDescriptorSetSchema } from "@bufbuild/protobuf/wkt";
import { Code, createClient } from "@connectrpc/connect";
import { createConnectTransport } from "@connectrpc/connect-web";

const [baseUrl, ...missions] = process.argv.slice(2);
const schema = createFileRegistry(fromBinary(FileDescriptorSetSchema, readFileSync("schema.binpb")));

for (const [index, missionId] of missions.entries()) {
  const transport = createConnectTransport({ baseUrl, useBinaryFormat: index === 1 });
  const client = createClient(schema.getService("mst.v1.PlanningService"), transport);
  const watch = (request, options) => client.watchPlan({ missionId, ...request }, options)[Symbol.asyncIterator]();
  const add = (location, requestId) => {
    const kind = { case: "addOrder", value: { order: { id: requestId, location } } };
    return client.reportDisturbance({ missionId, requestId, disturbance: { changes: [{ kind }] } });
  };

  const leave = new AbortController();
  const first = (await watch({}, { signal: leave.signal }).next()).value;
  leave.abort();
  console.log(`event ${first.revision}`);
  const answer = await add("p1", "r");
  console.log(`VERDICT ${answer.verdict} at revision ${answer.revision}`);
  const resumed = watch({ afterRevision: first.revision, afterRevisionId: first.revisionId });
  const second = (await resumed.next()).value;
  console.log(`resumed at ${second.revision} with request ${second.requestId}`);
  await add("nowhere", "s").catch((error) => console.log(Code[error.code], error.details[0].type));
  await client.deleteMission({ missionId });
  await resumed.next().catch((error) => console.log(Code[error.code]));
}
