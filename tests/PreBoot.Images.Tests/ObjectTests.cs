using System.Text;
using PreBoot.Microcode;
using static PreBoot.Images.Tests.Samples;

namespace PreBoot.Images.Tests;

public sealed class ObjectTests
{
    private const string DumpSections = """
        #include <stdint.h>
        #include <stdio.h>
        extern const char __builtin_intel_ucode_start[], __builtin_intel_ucode_end[];
        extern const char __builtin_amd_ucode_start[], __builtin_amd_ucode_end[];
        int main(void)
        {
            fwrite(__builtin_intel_ucode_start, 1, __builtin_intel_ucode_end - __builtin_intel_ucode_start, stdout);
            putchar('|');
            fwrite(__builtin_amd_ucode_start, 1, __builtin_amd_ucode_end - __builtin_amd_ucode_start, stdout);
            return ((uintptr_t)__builtin_intel_ucode_start | (uintptr_t)__builtin_amd_ucode_start) % 16;
        }
        """;

    private const string WalkTable = """
        #include <stdint.h>
        #include <stdio.h>
        struct builtin_fw { const char *name; const void *data; unsigned long size; };
        extern const struct builtin_fw __start_builtin_fw[], __end_builtin_fw[];
        int main(void)
        {
            for (const struct builtin_fw *fw = __start_builtin_fw; fw < __end_builtin_fw; fw++) {
                if ((uintptr_t)fw->data % 16)
                    return 1;
                fputs(fw->name, stdout);
                fwrite(fw->data, 1, fw->size, stdout);
            }
        }
        """;

    private const string TableScript = """
        SECTIONS { .builtin_fw : ALIGN(8) { __start_builtin_fw = .; KEEP(*(.builtin_fw)) __end_builtin_fw = .; } } INSERT AFTER .data;
        """;

    private const string MergingScript = """
        SECTIONS {
            .init.rodata : {
                . = ALIGN(16); __builtin_intel_ucode_start = .; KEEP(*(.builtin_intel_ucode)) __builtin_intel_ucode_end = .;
                . = ALIGN(16); __builtin_amd_ucode_start = .; KEEP(*(.builtin_amd_ucode)) __builtin_amd_ucode_end = .;
            }
        } INSERT AFTER .rodata;
        """;

    private static readonly string[] Linkers = ["bfd", "lld"];

    private static readonly byte[] IntelBytes = [.. Skylake.Raw(), .. AlderLake.Raw()], AmdBytes = AmdContainer.Build([Milan]);

    private TempFolder folder = null!;

    private string Program => folder.PathOf("program");

    [SetUp]
    public void CreateFolder() => folder = new();

    [TearDown]
    public void DeleteFolder() => folder.Dispose();

    [Test]
    public void A_C_program_finds_each_vendors_bytes_between_the_symbols(
        [ValueSource(nameof(Linkers))] string linker, [Values] bool hasIntel)
    {
        byte[] output = LinkAndRun(linker, DumpSections, BuiltinUcode.BuildObject(hasIntel ? Both : [Milan]));

        Assert.That(output, Is.EqualTo((byte[])[.. hasIntel ? IntelBytes : [], (byte)'|', .. AmdBytes]));
    }

    [Test]
    public void A_linker_script_may_merge_the_sections_and_supply_the_symbols([ValueSource(nameof(Linkers))] string linker)
    {
        byte[] bare = BuiltinUcode.BuildObject(Both, withSymbols: false);

        byte[] output = LinkAndRun(linker, DumpSections, bare, "-T", folder.Write("script", MergingScript));

        Assert.That(Binutils("nm", folder.Write("bare.o", bare)), Is.Empty);
        Assert.That(output, Is.EqualTo((byte[])[.. IntelBytes, (byte)'|', .. AmdBytes]));
        AssertHolds(MicrocodeReader.Read(Program), Both);
    }

    [Test]
    public void A_C_program_walks_the_firmware_table_and_so_do_we(
        [ValueSource(nameof(Linkers))] string linker, [Values("-pie", "-no-pie")] string kind)
    {
        byte[] table = BuiltinFirmware.BuildObject(FileLayouts.ForKernel(Both));

        byte[] output = LinkAndRun(linker, WalkTable, table, kind, "-T", folder.Write("script", TableScript));

        Assert.That(output, Is.EqualTo((byte[])
        [
            .. "amd-ucode/microcode_amd_fam19h.bin"u8, .. AmdBytes, .. "intel-ucode/06-5e-03"u8, .. Skylake.Raw(),
            .. "intel-ucode/06-97-02"u8, .. AlderLake.Raw(), .. "intel-ucode/06-bf-02"u8, .. AlderLake.Raw(),
        ]));
        AssertHolds(MicrocodeReader.Read(Program), Milan, Skylake, AlderLake, AlderLake);
    }

    [Test]
    public void Both_i386_objects_link([Values("ld", "ld.lld")] string linker)
    {
        string sections = folder.Write("a.o", BuiltinUcode.BuildObject([Milan], is32Bit: true));
        string table = folder.Write("b.o", BuiltinFirmware.BuildObject(FileLayouts.ForKernel([Skylake]), is32Bit: true));

        Tool.Require(linker, linker == "ld" ? "binutils" : "lld")
            .Succeed("-m", "elf_i386", "--fatal-warnings", "-e", "0", sections, table, "-o", Program);

        AssertHolds(MicrocodeReader.Read(sections, table), Milan, Skylake);
        AssertHolds(MicrocodeReader.Read(Program), Milan, Skylake);
    }

    [Test]
    public void readelf_sees_read_only_aligned_sections_and_nothing_amiss([Values] bool is32Bit)
    {
        string listing = Binutils("readelf", "--all", "--wide", folder.Write("a.o", BuiltinUcode.BuildObject(Both, is32Bit)));

        Assert.That(listing, Does.Match(@"\.builtin_intel_ucode +PROGBITS +0+ \w+0 001400 00 +A +0 +0 16"));
        Assert.That(listing, Does.Match(@"\.symtab +SYMTAB").And.Contain(is32Bit ? "Intel 80386" : "X86-64"));
    }

    [Test]
    public void Firmware_built_into_a_bzImage_is_read()
    {
        byte[] payload = Compress("zstd", BuiltinFirmware.BuildObject(FileLayouts.ForKernel([Skylake])));
        byte[] setup = new byte[1024];
        setup[0x1F1] = 1;
        Encoding.ASCII.GetBytes("HdrS\x0f\x02").CopyTo(setup, 0x202);
        Dwords.Write(setup, 0x248, 100);
        Dwords.Write(setup, 0x24C, (uint)payload.Length + 4);

        AssertHolds(Read([.. setup, .. Noise(100), .. payload, .. Noise(500)]), Skylake);
    }

    [Test]
    public void A_UKI_gives_both_sections_and_its_ucode_hides_its_initrds()
    {
        string ucode = folder.Write("ucode", EarlyArchive.Build([Skylake]));
        string initrd =
            folder.Write("initrd", [.. EarlyArchive.Build([AlderLake, Milan]), .. Compress("gzip", Archive(("init", [1])))]);
        string stub = folder.Write("stub.s", $"""
            .section .ucode, "a"
            .incbin "{ucode}"
            .section .initrd, "a"
            .incbin "{initrd}"
            """);
        Tool.Require("clang", "clang").Succeed("--target=x86_64-windows", "-c", stub, "-o", folder.PathOf("stub.obj"));
        Tool.Require("lld-link", "lld").Succeed("/dll", "/noentry", $"/out:{Program}", folder.PathOf("stub.obj"));

        PatchSet set = MicrocodeReader.Read(Program);

        Assert.That(set.Patches.Hashes(), Is.EqualTo(Both.Hashes()));
        Assert.That(set.Findings.Single().Location!.Source, Is.EqualTo($"{Program}:.initrd:{IntelPath}"));
    }

    private static string Binutils(string name, params string[] arguments)
    {
        ToolResult result = Tool.Require(name, "binutils").Succeed(arguments);
        Assert.That(result.Errors, Does.Not.Contain("Warning").And.Not.Contain("Error"));
        return result.Output;
    }

    private byte[] LinkAndRun(string linker, string source, byte[] exported, params string[] options)
    {
        Tool.Require($"ld.{linker}", linker == "lld" ? "lld" : "binutils");
        ToolResult build = Tool.Require("clang", "clang").Succeed(
            [$"-fuse-ld={linker}", "-Wl,--fatal-warnings", .. options, folder.Write("main.c", source),
                folder.Write("ucode.o", exported), "-o", Program]);
        Assert.That(build.Errors, Is.Empty);
        return new Tool(Program).Succeed().Bytes;
    }
}
