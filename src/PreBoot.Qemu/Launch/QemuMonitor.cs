using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>
/// QEMU's machine protocol, QMP, for what the GDB stub cannot do. It runs over a pair of sockets that have no name, so nobody
/// else can connect. Any thread may use it. Each request throws <see cref="IOException"/> once QEMU has ended.
/// </summary>
internal sealed class QemuMonitor : IDisposable
{
    private readonly Lock gate = new();
    private readonly PosixFile socket;
    private readonly StreamReader replies;
    private int? qemuEnd;
    private bool hasGreeted;

    public QemuMonitor()
    {
        (int ownEnd, qemuEnd) = Libc.ConnectedSockets();
        socket = new PosixFile(ownEnd);
        replies = new StreamReader(socket, leaveOpen: true);
    }

    public IEnumerable<string> Arguments => ["-chardev", $"socket,id=monitor,fd={qemuEnd}", "-mon", "monitor,mode=control"];

    /// <summary>Whether the guest is in S3.</summary>
    public bool IsSuspended => (string?)Execute("query-status")["status"] == "suspended";

    public ulong MemorySize => (ulong)Execute("query-memory-size-summary")["base-memory"]!;

    /// <summary>Closes the end that QEMU has inherited, so that its exit is seen.</summary>
    public void HandOver()
    {
        if (qemuEnd is { } descriptor)
        {
            _ = Libc.Close(descriptor);
            qemuEnd = null;
        }
    }

    public void AddDevice(JsonObject properties) => Execute("device_add", properties);

    /// <summary>Writes a byte of the host bridge's configuration, through the PCI ports.</summary>
    public void WriteHostBridge(byte register, byte value)
    {
        const uint AddressPort = 0xCF8, DataPort = 0xCFC, Enable = 0x8000_0000;

        WritePort("w", AddressPort, Enable | (register & ~3u));
        WritePort("b", DataPort + (register & 3u), value);

        void WritePort(string width, uint port, uint data) =>
            Execute("human-monitor-command", new JsonObject { ["command-line"] = $"o /{width} {port} {data}" });
    }

    public void Wake() => Execute("system_wakeup");

    /// <summary>Copies guest memory to a file, up to the first page that is not mapped.</summary>
    /// <param name="range">The addresses.</param>
    /// <param name="cpuIndex">QEMU's number for the processor whose linear addresses they are; null if they are physical.</param>
    /// <param name="file">Where to.</param>
    /// <exception cref="PreBootException">The folder for temporary files is full.</exception>
    public void Save(AddressRange range, int? cpuIndex, ScratchFile file)
    {
        // QMP takes a kernel's address as a negative number.
        var arguments = new JsonObject { ["val"] = (long)range.Start, ["size"] = (long)range.Length, ["filename"] = file.Path };
        if (cpuIndex is not null)
        {
            arguments["cpu-index"] = cpuIndex;
        }

        JsonObject reply = Exchange(cpuIndex is null ? "pmemsave" : "memsave", arguments);
        if ((ulong)file.Length >= range.Length)
        {
            return;
        }

        // A part of a kernel or of an initrd must not be taken for the whole.
        ScratchFiles.EnsureRoom();
        bool isUnmapped = $"{reply["error"]?["desc"]}".StartsWith("Invalid addr", StringComparison.Ordinal);
        if (!isUnmapped)
        {
            throw new PreBootException(
                QemuFindings.NoScratchSpace($"QEMU could write only {file.Length} of {range.Length} bytes."));
        }
    }

    public void Dispose()
    {
        HandOver();
        replies.Dispose();
        socket.Dispose();
    }

    /// <exception cref="PreBootException">QEMU refused.</exception>
    private JsonNode Execute(string command, JsonObject? arguments = null)
    {
        JsonObject reply = Exchange(command, arguments);
        return reply["return"]
            ?? throw new PreBootException(QemuFindings.QemuFailed($"It refused {command}: {reply["error"]?["desc"]}."));
    }

    private JsonObject Exchange(string command, JsonObject? arguments)
    {
        lock (gate)
        {
            if (!hasGreeted)
            {
                hasGreeted = true;
                Exchange("qmp_capabilities", arguments: null);
            }

            var request = new JsonObject { ["execute"] = command, ["arguments"] = arguments ?? [] };
            socket.Write(Encoding.UTF8.GetBytes($"{request.ToJsonString()}\n"));
            while (true)
            {
                // The greeting and events are passed over.
                if (ReadMessage() is JsonObject reply && (reply.ContainsKey("return") || reply.ContainsKey("error")))
                {
                    return reply;
                }
            }
        }
    }

    private JsonNode? ReadMessage()
    {
        string line = replies.ReadLine() ?? throw new EndOfStreamException();
        try
        {
            return JsonNode.Parse(line);
        }
        catch (JsonException exception)
        {
            throw new IOException("QEMU ended in the middle of a message.", exception);
        }
    }
}
