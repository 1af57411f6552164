using LibObjectFile.Elf;
using PreBoot.Images;
using PreBoot.Microcode;
using ElfSymbol = LibObjectFile.Elf.ElfSymbol;

namespace PreBoot.Qemu;

/// <summary>A small kernel that loads microcode on every processor and reports on the serial port.</summary>
public static class BootImage
{
    internal const uint PageSize = 4096;

    /// <summary>Past the stub's data and code, which take a few pages.</summary>
    private const uint PatchesAddress = 0x108000;

    /// <summary>Makes a Multiboot ELF that <c>qemu-system-x86_64 -kernel</c> boots.</summary>
    /// <param name="patches">Of either vendor, or both. The image chooses among them when it runs.</param>
    public static byte[] Build(IReadOnlyList<Patch> patches)
    {
        byte[] intel = Bundle.Build([.. patches.OfType<IntelPatch>()]), amd = Bundle.Build([.. patches.OfType<AmdPatch>()]);
        uint amdAddress = PatchesAddress + (uint)intel.Length.AlignUp((int)PageSize);
        StubProgram stub = BootStub.Assemble(
            new(PatchesAddress, PatchesAddress + (uint)intel.Length, amdAddress, amdAddress + (uint)amd.Length));

        var elf = new ElfFile(ElfArch.I386) { FileType = ElfFileType.Executable, EntryPointAddress = BootStub.CodeAddress };
        var symbols = new ElfSymbolTable(isDynamic: false) { FileAlignment = sizeof(uint) };

        // The data comes first, since the Multiboot header in it must lie in the first 8 KiB of the file.
        elf.Load(".data", BootStub.DataAddress, stub.Data, ElfSectionFlags.Write);
        ElfStreamSection text = elf.Load(".text", BootStub.CodeAddress, stub.Code, ElfSectionFlags.Executable);
        foreach ((string name, uint address) in stub.Routines)
        {
            symbols.Entries.Add(new() { Name = name, Value = address, SectionLink = text, Type = ElfSymbolType.Function });
        }

        (Vendor, uint, byte[])[] payloads = [(Vendor.Intel, PatchesAddress, intel), (Vendor.Amd, amdAddress, amd)];
        foreach ((Vendor vendor, uint address, byte[] payload) in payloads)
        {
            ElfStreamSection section = elf.Load(BuiltinUcode.SectionName(vendor), address, payload, ElfSectionFlags.None);
            var bound = new ElfSymbol { SectionLink = section, Bind = ElfSymbolBind.Global };
            symbols.Entries.Add(bound with { Name = BuiltinUcode.StartSymbol(vendor), Value = address });
            symbols.Entries.Add(bound with { Name = BuiltinUcode.EndSymbol(vendor), Value = address + (ulong)payload.Length });
        }

        symbols.Link = elf.Add(new ElfStringTable());
        elf.Add(symbols);
        return elf.Finish();
    }
}
