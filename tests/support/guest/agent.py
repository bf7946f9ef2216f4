"""Runs in the guest, and does what the host asks over a serial port: a line of JSON each way."""
import glob
import json
import os
import socket
import subprocess
import time

processes = {}


def start(command, user):
    """A shell command, whose output goes to files."""
    number = len(processes)
    options = {}
    if user:
        options = {"user": user, "group": user, "extra_groups": [], "cwd": f"/home/{user}",
                   "env": {"PATH": os.environ["PATH"], "USER": user, "HOME": f"/home/{user}",
                           "XDG_RUNTIME_DIR": f"/home/{user}"}}
    with open(f"/run/{number}.out", "w") as out, open(f"/run/{number}.err", "w") as err:
        processes[number] = subprocess.Popen(["/bin/sh", "-c", command], stdin=subprocess.DEVNULL,
                                             stdout=out, stderr=err, start_new_session=True,
                                             **options)
    return number


def look(number, seconds):
    """Waits that long at most for the end. Returns the status, or None, and the output so far."""
    try:
        processes[number].wait(seconds)
    except subprocess.TimeoutExpired:
        pass
    return processes[number].returncode, read(f"/run/{number}.out"), read(f"/run/{number}.err")


def send_signal(number, signal):
    if processes[number].poll() is None:
        os.killpg(processes[number].pid, signal)


def read(path):
    with open(path, errors="replace") as file:
        return file.read()


def write(path, text):
    with open(path, "w") as file:
        file.write(text)


def exchange(path, line):
    """One line each way on a Unix socket."""
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(path)
        connection.sendall(line.encode() + b"\n")
        with connection.makefile() as lines:
            return lines.readline()


def serve():
    calls = {call.__name__: call for call in (start, look, send_signal, read, write, exchange)}
    while not (ports := glob.glob("/dev/vport*p1")):
        time.sleep(0.05)
    port = os.open(ports[0], os.O_RDWR)
    with open(port, "r") as requests, open(port, "w", closefd=False) as replies:
        print(json.dumps({"result": "ready"}), file=replies, flush=True)
        for line in requests:
            name, *arguments = json.loads(line)
            try:
                reply = {"result": calls[name](*arguments)}
            except OSError as error:
                reply = {"error": f"{name}{arguments}: {error}"}
            print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    serve()
