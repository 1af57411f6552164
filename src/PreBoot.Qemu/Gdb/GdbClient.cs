using System.Buffers;
using System.Buffers.Binary;
using System.Globalization;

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

    private const string ThreadField = "thread:";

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

    /// <summary>Sets a hardware breakpoint on all processors. It changes no memory, so the code need not be there yet.</summary>
    public void SetBreakpoint(ulong address) => Command($"Z1,{address:x},1");

    /// <summary>Runs all processors until one reads or writes anything in a range of addresses.</summary>
    public void RunUntilAccess(AddressRange range)
    {
        Command($"Z4,{range.Start:x},{range.Length:x}");
        Continue();
        Command($"z4,{range.Start:x},{range.Length:x}");
    }

    /// <summary>Runs all processors until one stops, and returns that one.</summary>
    public int Continue() => Resume("c");

    /// <summary>
    /// Runs one instruction on one processor, even at a breakpoint. The others stay still, and no interrupt is taken.
    /// </summary>
    public void Step(int processor) => Resume($"vCont;s:{threadIds[processor]:x}");

    /// <inheritdoc cref="GdbChannel.Interrupt"/>
    public void Interrupt() => channel.Interrupt();

    public Registers ReadRegisters(int processor)
    {
        Select(processor);
        string reply = channel.Exchange("g");
        Span<byte> bytes = stackalloc byte[Registers.Size];
        return reply.Length >= 2 * bytes.Length && TryDecode(reply.AsSpan(0, 2 * bytes.Length), bytes)
            ? Registers.Parse(bytes)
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

    public void WriteByte(int processor, ulong address, byte value)
    {
        Select(processor);
        Command($"M{address:x},1:{value:x2}");
    }

    private static bool TryDecode(ReadOnlySpan<char> hex, Span<byte> into) =>
        hex.Length == 2 * into.Length && Convert.FromHexString(hex, into, out _, out _) == OperationStatus.Done;

    private static GdbProtocolException Unexpected(string request, string reply) =>
        new($"It answered \"{request}\" with \"{(reply.Length > 40 ? $"{reply[..40]}…" : reply)}\".");

    private int Resume(string request)
    {
        string reply = channel.Exchange(request);
        selected = -1;
        if (reply is ['W' or 'X', ..])
        {
            throw new EndOfStreamException();
        }

        // Such as "T05thread:02;".
        string? thread = reply is ['T', _, _, .. string fields]
            ? fields.Split(';').FirstOrDefault(field => field.StartsWith(ThreadField, StringComparison.Ordinal))
            : null;
        return thread is not null
            && int.TryParse(thread.AsSpan(ThreadField.Length), NumberStyles.AllowHexSpecifier, null, out int id)
            && Array.IndexOf(threadIds, id) is >= 0 and int processor
            ? processor
            : throw Unexpected(request, reply);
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

internal readonly record struct AddressRange(ulong Start, ulong Length);
