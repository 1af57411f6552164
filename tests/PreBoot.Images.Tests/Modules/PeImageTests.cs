using System.Text;
using System.Text.RegularExpressions;
using CsCheck;
using PreBoot.Microcode;
using static PreBoot.Images.Tests.Samples;

namespace PreBoot.Images.Tests;

/// <summary>Images and maps from real linkers.</summary>
public sealed class PeImageTests : IDisposable
{
    private const string Source = """
        int mCount = 5, mZeroed[100];
        int *mPointers[] = { &mCount, mZeroed };
        static int HiddenHelperFunction(int index) { return *mPointers[index] + mCount; }
        int _ModuleEntryPoint(void) { return HiddenHelperFunction(1); }
        """;

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [TestCase("i686", PeFormat.Pe32, 0x7654_0000ul)]
    [TestCase("x86_64", PeFormat.Pe32Plus, 0x12_7654_0000ul)]
    public void Relocating_gives_what_the_linker_makes_for_that_address(string target, object format, ulong address)
    {
        var moved = PeImage.Parse(Link(target, "/base:0x80000000"), new("f"));
        byte[] linked = Link(target, $"/base:{Hex.Number(address)}");

        byte[] image = moved.LayOut(address);

        Assert.That(moved.Headers.Format, Is.EqualTo(format));
        foreach (PeSection section in moved.Headers.Sections)
        {
            Assert.That(image[(int)section.Address..][..(int)section.FileSize],
                Is.EqualTo(linked[(int)section.FileOffset..][..(int)section.FileSize]), section.Name);
        }

        Assert.That(PeHeaders.Parse(image, new("memory")).ImageBase, Is.EqualTo(address));
    }

    [Test]
    public void A_TE_image_is_laid_out_like_the_PE_image_that_it_was_made_of([Values("i686", "x86_64")] string target)
    {
        var pe = PeImage.Parse(Link(target, "/debug"), new("f"));
        var te = PeImage.Parse(Strip(pe), new("f"));
        int first = (int)pe.Headers.Sections[0].Address;

        Assert.That(te.LayOut(0x5000)[first..], Is.EqualTo(pe.LayOut(0x5000)[first..(int)te.Headers.ImageSize]));
        Assert.That((te.ModuleName, te.Headers.Is64Bit), Is.EqualTo(("Module", target == "x86_64")));
        Assert.That(te.Headers.DebugPathInMemory(te.LayOut(0)), Does.EndWith("Module.pdb"));
    }

    [Test]
    public void An_image_without_relocations_runs_only_at_its_base()
    {
        var image = PeImage.Parse(Link("i686", "/fixed", "/base:0x10000"), new("f"));

        Assert.That(image.LayOut(0x10000), Has.Length.EqualTo(image.Headers.ImageSize));
        Assert.That(Refusal(() => image.LayOut(0x20000)).Cause, Does.EndWith("only at 0x10000."));
    }

    [Test]
    public void Objdump_reads_the_images_that_we_write([Values] bool is64Bit)
    {
        byte[] image = PeWriter.Build(is64Bit ? PeMachine.X64 : PeMachine.Ia32, 0x820000, [0x31, 0xC0, 0xC3], "Ours");

        string listing = Tool.Require("objdump", "binutils").Succeed("-d", "-f", folder.Write("ours.efi", image)).Output;

        Assert.That(listing, Does.Contain(is64Bit ? "pei-x86-64" : "pei-i386").And.Match(@"820180:\s+31 c0\s+xor"));
        Assert.That(PeImage.Parse(image, new("f")).ModuleName, Is.EqualTo("Ours"));
    }

    [Test]
    public void A_damaged_image_is_refused_or_laid_out([Values] bool isTe)
    {
        byte[] linked = Link("i686", "/debug");
        byte[] sound = isTe ? Strip(PeImage.Parse(linked, new("f"))) : linked;
        Gen.Select(Gen.Int[0, sound.Length - 1], Gen.Byte).Array[1, 6].Holds(
            changes =>
            {
                byte[] bytes = [.. sound];
                Array.ForEach(changes, change => bytes[change.Item1] = change.Item2);
                try
                {
                    var image = PeImage.Parse(bytes, new("f"));
                    return image.LayOut(0x5000).Length == image.Headers.ImageSize;
                }
                catch (PreBootException exception)
                {
                    return exception.Findings[0].Location?.Source == "f";
                }
            },
            cases: 1000);
    }

    [Test]
    public void The_maps_of_COFF_linkers_name_static_functions_too(
        [Values("i686", "x86_64")] string target, [Values("/map", "/lldmap")] string form)
    {
        var image = PeImage.Parse(Link(target, $"{form}:{folder.PathOf("map")}", "/debug:symtab"), new("f"));

        // As a Windows editor would save it.
        string text = File.ReadAllText(folder.PathOf("map")).ReplaceLineEndings("\r\n");
        byte[] map = [0xFF, 0xFE, .. Encoding.Unicode.GetBytes(text)];
        AssertNames(SymbolFile.Read(map, "map", image.Headers), "Module.efi", image.Headers.ImageBase);
    }

    [TestCase("ld", "binutils", "map")]
    [TestCase("ld.lld", "lld", "map")]
    [TestCase("ld", "binutils", "debug")]
    public void The_files_of_ELF_linkers_name_static_functions_too(string linker, string package, string file)
    {
        Compile("x86_64-linux", "-ffunction-sections", "-fno-asynchronous-unwind-tables");
        folder.Write("script", $"SECTIONS {{ . = {PeWriter.CodeAddress}; .text : {{ *(.text._Module*) *(.text.*) }} }}");
        (Tool.Require(linker, package) with { WorkingDirectory = folder.Root })
            .Succeed("-T", "script", "-e", "_ModuleEntryPoint", "-Map=map", "-o", "debug", "module.o");
        var image = PeHeaders.Parse(PeWriter.Build(PeMachine.X64, 0, new byte[256], "Module"), new("f"));

        AssertNames(SymbolFile.Read(File.ReadAllBytes(folder.PathOf(file)), file, image), "debug", imageBase: 0);
    }

    [Test]
    public void Code_that_a_map_does_not_name_is_not_put_down_to_its_neighbour()
    {
        const string Map = """
             .text._ModuleEntryPoint
                            0x0000000000000180       0x10 /tmp/a.o
             .text.unlikely.Cloned.isra.0
                            0x0000000000000190       0x10 /tmp/a.o
             .text          0x00000000000001a0       0x20 Lib.lib(Funnel.obj)
                            0x00000000000001b0                AsmGlobal
             .debug_info    0x00000000000001a0       0x20 /tmp/a.o
            """;
        var image = PeHeaders.Parse(PeWriter.Build(PeMachine.X64, 0, new byte[256], "Module"), new("f"));

        SymbolTable symbols = SymbolFile.Read(Encoding.UTF8.GetBytes(Map), "map", image)!;

        Assert.That(
            new uint[] { 0x17F, 0x19F, 0x1A0, 0x1BF, 0x1C0 }.Select(address => symbols.Find(address)?.Name),
            Is.EqualTo([null, "Cloned", null, "AsmGlobal", null]));
    }

    /// <summary>Replaces the headers as the PI specification's chapter "TE Image Creation" says.</summary>
    private static byte[] Strip(PeImage pe)
    {
        PeHeaders headers = pe.Headers;
        int stripped = headers.Size - (headers.Sections.Count * 40);
        uint[] words =
        [
            0x5A56 | ((uint)headers.Machine << 16), (uint)(headers.Sections.Count | (11 << 8) | (stripped << 16)),
            headers.EntryPoint, 0, (uint)headers.ImageBase, (uint)(headers.ImageBase >> 32),
            headers.Relocations.Address, headers.Relocations.Size, headers.Debug.Address, headers.Debug.Size,
        ];
        return [.. words.SelectMany(BitConverter.GetBytes), .. pe.Bytes.Span[stripped..]];
    }

    private void AssertNames(SymbolTable? symbols, string linked, ulong imageBase)
    {
        string listed = Tool.Require("nm", "binutils").Succeed(folder.PathOf(linked)).Output;
        foreach (string name in (string[])["HiddenHelperFunction", "_ModuleEntryPoint"])
        {
            ulong address = Convert.ToUInt64(Regex.Match(listed, $@"(\w+) [tT] _?{name}").Groups[1].Value, 16);
            Assert.That(symbols?.Find((uint)(address - imageBase) + 3), Is.EqualTo((name, 3u)));
        }
    }

    private void Compile(string target, params string[] options) => Tool.Require("clang", "clang")
        .Succeed([$"--target={target}", .. options, "-c", folder.Write("module.c", Source), "-o", folder.PathOf("module.o")]);

    private byte[] Link(string target, params string[] options)
    {
        Compile($"{target}-windows");
        string[] likeEdk2 = ["/dll", "/entry:_ModuleEntryPoint", "/align:32", "/filealign:32", "/safeseh:no"];
        (Tool.Require("lld-link", "lld") with { WorkingDirectory = folder.Root })
            .Succeed([.. likeEdk2, .. options, "/out:Module.efi", "module.o"]);
        return File.ReadAllBytes(folder.PathOf("Module.efi"));
    }
}
