using System.Buffers;
using System.Buffers.Binary;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>
/// The few requests that the bridge makes of QEMU's GDB stub. Each throws <see cref="IOException"/> once QEMU has ended, and
/// <see cref="GdbProtocolException"/> at a senseless reply.
/// </summary>
/// <param name="channel">The way to the stub.</param>
/// <param name="threadIds">The stub's name for each processor, by number.</param>
internal sealed class GdbClient(GdbChannel channel, int[] threadIds)
{
    /// <summary>What fits one of QEMU's packets, in hexadecimal.</summary>
    private const int MaxReadLength = 2048;

    private const int MaxWriteLength = 1024;
    private const string TrapSignal = "T05";
    private const int SignalLength = 3;

    /// <summary>The processor that register and memory requests go to.</summary>
    private int selected = -1;

    /// <summary>QEMU ignores requests for single registers until its target description has been asked for.</summary>
    public void Attach()
    {
        const string Request = "qXfer:features:read:target.xml:0,ffb";
        string description = channel.Exchange(Request);
        if (!description.Contains("x86-64", StringComparison.Ordinal))
        {
            throw Unexpected(Request, description);
        }
    }

    public void Set(Trap trap) => Command($"Z{(int)trap.Kind},{trap.Address:x},{trap.Length:x}");

    public void Clear(Trap trap) => Command($"z{(int)trap.Kind},{trap.Address:x},{trap.Length:x}");

    /// <summary>Runs all processors until one stops.</summary>
    public Stop Continue() => Resume("c", isInterruptible: true);

    /// <summary>
    /// Runs one instruction on one processor, even at a breakpoint. The others stay still, and no interrupt is taken.
    /// </summary>
    public void Step(int processor) => Resume($"vCont;s:{threadIds[processor]:x}", isInterruptible: false);

    /// <inheritdoc cref="GdbChannel.Interrupt"/>
    public void Interrupt() => channel.Interrupt();

    public Registers ReadRegisters(int processor)
    {
        Select(processor);
        string reply = channel.Exchange("g");
        byte[] bytes = new byte[Registers.Size];
        return reply.Length >= 2 * bytes.Length && TryDecode(reply.AsSpan(0, 2 * bytes.Length), bytes)
            ? new Registers(bytes)
            : throw Unexpected("g", reply);
    }

    public void WriteRegister(int processor, GdbRegister register, ulong value)
    {
        Select(processor);
        Command($"P{(int)register:x}={BinaryPrimitives.ReverseEndianness(value):x16}");
    }

    /// <summary>Reads at a linear address, as the processor sees it. False if some of it is not mapped.</summary>
    public bool TryReadMemory(int processor, ulong address, Span<byte> into)
    {
        Select(processor);
        for (int done = 0; done < into.Length; done += MaxReadLength)
        {
            Span<byte> part = into.Slice(done, Math.Min(MaxReadLength, into.Length - done));
            string request = $"m{address + (ulong)done:x},{part.Length:x}";
            string reply = channel.Exchange(request);
            if (reply is ['E', _, _])
            {
                return false;
            }

            if (!TryDecode(reply, part))
            {
                throw Unexpected(request, reply);
            }
        }

        return true;
    }

    /// <summary>Writes at a linear address, even to flash.</summary>
    public void WriteMemory(int processor, ulong address, params ReadOnlySpan<byte> bytes)
    {
        Select(processor);
        for (int done = 0; done < bytes.Length; done += MaxWriteLength)
        {
            ReadOnlySpan<byte> part = bytes.Slice(done, Math.Min(MaxWriteLength, bytes.Length - done));
            Command($"M{address + (ulong)done:x},{part.Length:x}:{Convert.ToHexStringLower(part)}");
        }
    }

    public void WritePhysicalMemory(ulong address, ReadOnlySpan<byte> bytes)
    {
        Command("Qqemu.PhyMemMode:1");
        WriteMemory(processor: 0, address, bytes);
        Command("Qqemu.PhyMemMode:0");
    }

    private static bool TryDecode(ReadOnlySpan<char> hex, Span<byte> into) =>
        hex.Length == 2 * into.Length && Convert.FromHexString(hex, into, out _, out _) == OperationStatus.Done;

    private static GdbProtocolException Unexpected(string request, string reply) =>
        new($"It answered \"{request}\" with \"{(reply.Length > 40 ? $"{reply[..40]}…" : reply)}\".");

    /// <summary>The number in a field of a stop reply, such as "T05thread:02;rwatch:fee00020;".</summary>
    private static ulong? FieldOf(string reply, params ReadOnlySpan<string> names)
    {
        foreach (string field in reply[SignalLength..].Split(';'))
        {
            if (field.Split(':') is [string name, string text] && names.Contains(name) && Hex.ParseDigits(text) is { } value)
            {
                return value;
            }
        }

        return null;
    }

    private Stop Resume(string request, bool isInterruptible)
    {
        string reply = channel.Exchange(request, isInterruptible);
        selected = -1;
        if (reply is ['W' or 'X', ..])
        {
            throw new EndOfStreamException();
        }

        ulong? thread = reply is ['T', _, _, ..] ? FieldOf(reply, "thread") : null;
        int processor = Array.FindIndex(threadIds, id => (ulong)id == thread);
        if (processor < 0)
        {
            throw Unexpected(request, reply);
        }

        bool isTrap = reply.StartsWith(TrapSignal, StringComparison.Ordinal);
        return new Stop(processor, isTrap, FieldOf(reply, "watch", "rwatch", "awatch"));
    }

    private void Select(int processor)
    {
        if (processor != selected)
        {
            Command($"Hg{threadIds[processor]:x}");
            selected = processor;
        }
    }

    private void Command(string request)
    {
        if (channel.Exchange(request) is not "OK" and string reply)
        {
            throw Unexpected(request, reply);
        }
    }
}
