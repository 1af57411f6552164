using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>
/// Finds the modules of UEFI firmware wherever they are loaded. Code that deals with processors asks for its APIC id before it
/// touches a microcode MSR, so a watchpoint on that register stops inside each such module, whose headers lie a little below.
/// </summary>
internal sealed class ModuleTracker(UefiImage image, Tracking tracking)
{
    private const ulong ApicIdRegister = 0xFEE0_0020;

    /// <summary>How far below an instruction its module's headers are looked for, first and at most.</summary>
    private static readonly uint[] Reaches = [64 << 10, 2 << 20];

    private const int MaxImageSize = 16 << 20;
    private const int FingerprintSize = 32;

    /// <summary>The addresses that have read the register, each with the code that was there.</summary>
    private readonly Dictionary<ulong, ReadOnlyMemory<byte>> readers = [];

    private readonly List<(LoadedModule Module, ReadOnlyMemory<byte> Content)> found = [];

    public void Start()
    {
        // These need no finding, and so may load without ever asking who they are.
        foreach ((string name, PeImage module) in image.ModulesInPlace)
        {
            ulong address = module.Headers.ImageBase;
            if (TryLayOut(module) is { } content
                && Examine(name, module.Headers, address, content) is { Sites.MayLoad: true } loader)
            {
                tracking.Code.Add(loader);
            }
        }

        tracking.Code.Set(new Trap(TrapKind.Read, ApicIdRegister, sizeof(uint)), GuestStage.Firmware, Visit);
    }

    private static byte[]? TryLayOut(PeImage module)
    {
        try
        {
            return module.LayOut(module.Headers.ImageBase);
        }
        catch (PreBootException)
        {
            return null;
        }
    }

    /// <summary>The headers that start at an offset, if there are any.</summary>
    private static PeHeaders? HeadersAt(ReadOnlyMemory<byte> bytes)
    {
        if (!PeHeaders.Recognizes(bytes.Span) && !PeHeaders.RecognizesTe(bytes.Span))
        {
            return null;
        }

        try
        {
            PeHeaders headers = PeHeaders.Parse(bytes, new PatchOrigin("memory"));
            return headers is { Machine: PeMachine.Ia32 or PeMachine.X64, ImageSize: <= MaxImageSize } ? headers : null;
        }
        catch (PreBootException)
        {
            return null;
        }
    }

    private void Visit(int processor)
    {
        // Memory is reused from one phase to the next, so an address alone does not tell that the module is known.
        ulong address = tracking.Gdb.ReadRegisters(processor).InstructionAddress;
        ReadOnlyMemory<byte> code = tracking.Read(processor, address, FingerprintSize);
        if (readers.TryGetValue(address, out ReadOnlyMemory<byte> earlier) && earlier.Span.SequenceEqual(code.Span))
        {
            return;
        }

        readers[address] = code;
        if (found.Exists(each => Holds(each.Module.Range, each.Content, address, code.Span)))
        {
            return;
        }

        if (FindHeaders(processor, address) is (ulong start, PeHeaders headers))
        {
            ReadOnlyMemory<byte> content = tracking.Dump(processor, new AddressRange(start, headers.ImageSize));
            string? name = image.NameOf(headers);
            if (name is null && headers.DebugPathInMemory(content.Span) is { } debugPath)
            {
                name = PeImage.ModuleNameOf(debugPath);
            }

            Replace(Examine(name ?? $"module at {Hex.Number(start)}", headers, start, content), content);
        }
    }

    private static bool Holds(AddressRange range, ReadOnlyMemory<byte> content, ulong address, ReadOnlySpan<byte> code) =>
        range.Contains(address) && content.Span[(int)(address - range.Start)..].StartsWith(code);

    private void Replace(LoadedModule module, ReadOnlyMemory<byte> content)
    {
        tracking.Code.RemoveWhere(old => old.Stage == GuestStage.Firmware && old.Range.Overlaps(module.Range));
        found.RemoveAll(each => each.Module.Range.Overlaps(module.Range));
        found.Add((module, content));
        tracking.Code.Add(module);
    }

    /// <summary>The base and the headers of the nearest image below an address that reaches up to it.</summary>
    private (ulong Start, PeHeaders Headers)? FindHeaders(int processor, ulong address)
    {
        foreach (uint reach in Reaches)
        {
            ulong lowest = (address - Math.Min(address, reach)) & ~3ul;
            ReadOnlyMemory<byte> below = tracking.Dump(processor, new AddressRange(lowest, address - lowest));
            for (int offset = (below.Length - 1) & ~3; offset >= 0; offset -= sizeof(uint))
            {
                if (HeadersAt(below[offset..]) is { } headers
                    && lowest + (ulong)offset - (ulong)headers.Shift is var start && address - start < headers.ImageSize)
                {
                    return (start, headers);
                }
            }
        }

        return null;
    }

    private LoadedModule Examine(string name, PeHeaders headers, ulong start, ReadOnlyMemory<byte> content)
    {
        var region = new CodeRegion(start, content, headers.Is64Bit ? 64 : 32);
        MsrSites sites = MsrSites.InCompiledCode([region], tracking.Search, GuestStage.Firmware, image.Source);
        return new LoadedModule(name, GuestStage.Firmware, new AddressRange(start, (ulong)content.Length), sites);
    }
}
