// NDNts as an application would use it.
//   client.mjs serve ADDRESS NAME FILE    registers NAME, and prints each Interest's segment
//   client.mjs fetch ADDRESS NAME FILE
//   client.mjs manage ADDRESS             prints what NFD's datasets hold, as JSON
import { readFile, writeFile } from "node:fs/promises";

import { produce } from "@ndn/endpoint";
import * as nfd from "@ndn/nfdmgmt";
import { TcpTransport, UdpTransport, UnixTransport } from "@ndn/node-transport";
import { digestSigning, Name } from "@ndn/packet";
import { BufferChunkSource, DataProducer, fetch } from "@ndn/segmented-object";

const [verb, address, name, file] = process.argv.slice(2);

function connect() {
  const { protocol, hostname, port, pathname } = new URL(address);
  const remote = { host: hostname.replace(/[[\]]/g, ""), port: Number(port) };
  switch (protocol) {
    case "unix:":
      return UnixTransport.createFace({}, pathname);
    case "tcp:":
      return TcpTransport.createFace({}, remote);
    default:
      return UdpTransport.createFace({}, { ...remote, recvBufferSize: 4 << 20 });
  }
}

const face = await connect();
if (verb === "serve") {
  nfd.enableNfdPrefixReg(face);
  const prefix = new Name(name);
  const source = new BufferChunkSource(await readFile(file), { chunkSize: 8000 });
  const segments = DataProducer.create(source, prefix, { signer: digestSigning });
  produce(prefix, (interest) => {
    console.log(interest.name.at(-1).value.reduce((number, byte) => 256 * number + byte, 0));
    return segments.processInterest(interest);
  });
} else if (verb === "fetch") {
  await writeFile(file, await fetch(name, { verifier: digestSigning, retxLimit: 50 }));
  process.exit(0);
} else {
  const formatCommand = nfd.ControlCommandOptions.formatCommandAppParams;
  const registered = await nfd.invoke("rib/register", { name: new Name("/managed"), cost: 7 },
    { formatCommand });
  const faces = await nfd.list(nfd.FaceStatus);
  const routes = await nfd.list(nfd.RibEntry);
  console.log(JSON.stringify({
    status: registered.statusCode,
    faces: faces.map((face) => face.localUri),
    routes: routes.map((entry) => [`${entry.name}`, entry.route[0].cost]),
    version: (await nfd.list(nfd.GeneralStatus))[0].nfdVersion,
    serves: (await nfd.list(nfd.CsInfo))[0].flagEnableServe,
  }));
  process.exit(0);
}
