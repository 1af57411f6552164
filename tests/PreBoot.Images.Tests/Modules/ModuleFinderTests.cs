using PreBoot.Microcode;
using static PreBoot.Images.Tests.Samples;
using static PreBoot.Images.Tests.Volumes;

namespace PreBoot.Images.Tests;

public sealed class ModuleFinderTests : IDisposable
{
    private const string ModuleFolder = "Build/X64/Pkg/Loader/Loader";

    private static readonly byte[] WaitsForStall = [2, .. KnownGuids.Parse("Stall", "").ToByteArray(), 8];

    private readonly TempFolder folder = new();

    public void Dispose() => folder.Dispose();

    [TestCase("Loader", 1)]
    [TestCase("LOADER", 1)]
    [TestCase("00000002-005e-007e-0000-000000000000", 2)]
    [TestCase("Nameless", 4)]
    public void A_module_of_an_image_is_found_by_name_or_GUID(string name, int number) =>
        Assert.That(Peim.Find($"{Image()}:{name}").FileName, Is.EqualTo(GuidOf(number)));

    [TestCase(":Loadr", "PB0914", "Did you mean Loader?")]
    [TestCase(":", "PB0914", "preboot modules")]
    [TestCase(":Twin", "PB0915", ":00000002-005e-007e-0000-000000000000")]
    [TestCase(":Driver", "PB0913", "a DXE driver")]
    [TestCase(":Arm", "PB0917", "AARCH64")]
    [TestCase("", "PB0913", "It holds Loader, Twin, Nameless, Arm.")]
    public void A_wrong_name_is_refused_with_help(string suffix, string code, string help) => Assert.That(
        Refusal(() => Peim.Find(Image() + suffix)), Has.Property("Code").EqualTo(code).And.Property("Message").Contains(help));

    [Test]
    public void A_file_of_another_kind_is_refused()
    {
        string path = folder.Write("noise", Noise(4096));

        Assert.That(Refusal(() => Peim.Find(path)).Code, Is.EqualTo("PB0913"));
        Assert.That(Refusal(() => Peim.Find($"{path}:Loader")).Code, Is.EqualTo("PB0916"));
    }

    [Test]
    public void A_module_that_cannot_be_unpacked_whole_is_not_run_in_part()
    {
        string path = folder.Write("a.fv", Volume(Module(1, "Loader", Guided(GuidOf(9).ToString(), WaitsForStall))));

        Assert.That(new[] { Refusal(() => Peim.Find($"{path}:Loader")) }.Labels(), Is.EqualTo(["error PB0912"]));
    }

    [Test]
    public void An_FFS_file_with_a_colon_in_its_name_is_a_file()
    {
        Peim module = Peim.Find(folder.Write("a:b.ffs", Module(1, "Loader", Section(FfsSectionType.PeiDepex, WaitsForStall))));

        Assert.That((module.Name, module.Depex.ToString()), Is.EqualTo(("Loader", "Stall")));
    }

    [Test]
    public void A_bare_image_does_not_know_what_it_waits_for() =>
        Assert.That(Peim.Find(folder.Write("Alone.efi", Code("Other"))), Has.Property("IsDepexKnown").False);

    [Test]
    public void A_well_known_module_keeps_its_GUID_without_its_INF_file()
    {
        var guid = new Guid("9b3ada4f-ae56-4c24-8dea-f03b7558ae50");
        byte[] code = PeWriter.Build(PeMachine.X64, 0, guid.ToByteArray(), "PcdPeim");

        Assert.That(Peim.Parse(code, "PcdPeim.efi").FileName, Is.EqualTo(guid));
        Assert.That(Peim.Parse(Code("PcdPeim"), "PcdPeim.efi").IsFileNameKnown, Is.False);
    }

    [TestCase($"{ModuleFolder}/OUTPUT/Loader.efi")]
    [TestCase($"{ModuleFolder}/DEBUG/Loader.efi")]
    [TestCase("Build/X64/Loader.efi")]
    [TestCase("Build/FV/PEIFV.Fv:Loader")]
    public void The_files_of_a_build_that_has_moved_are_found_from_each_copy_of_a_module(string argument)
    {
        byte[] code =
            PeWriter.Build(PeMachine.X64, 0, PcdDatabase.Signature.ToByteArray(), $"C:\\ws\\{ModuleFolder}/DEBUG/Loader");
        byte[][] sections = [Section(FfsSectionType.Raw, Pcds()), Section(FfsSectionType.PeiDepex, WaitsForStall)];
        byte[] volume = Volume(Ffs(1, FfsFile.PeimType, [.. sections, Section(FfsSectionType.Pe32, code)]));
        folder.Write(argument.Split(':')[0], argument.Contains(':', StringComparison.Ordinal) ? volume : code);
        folder.Write($"{ModuleFolder}/OUTPUT/Loader.depex", WaitsForStall);
        folder.Write($"{ModuleFolder}/OUTPUT/PEIPcdDataBase.raw", Pcds());
        folder.Write($"{ModuleFolder}/OUTPUT/Loader.inf", $"[Defines]\r\n  FILE_GUID    = {GuidOf(1)}  # as built\r\n");
        folder.Write($"{ModuleFolder}/DEBUG/Loader.map", " .text._ModuleEntryPoint\n 0x180 0x10 a.o\n");
        folder.Write($"{ModuleFolder}/DEBUG/AutoGen.c", "#define _PCD_TOKEN_PcdFixed  0U\r\n#define _PCD_TOKEN_PcdMost  1U\r\n");

        Peim module = PcdOverrides.Apply([Peim.Find(folder.PathOf(argument))], ["PcdMost=9"]).Single();

        Assert.That((module.FileName, module.Depex.ToString()), Is.EqualTo((GuidOf(1), "Stall")));
        Assert.That(module.Symbols.Find(0x184), Is.EqualTo(("_ModuleEntryPoint", 4u)));
        Assert.That(module.Pcds!.Tokens[0].Value, Is.EqualTo(9));
    }

    [TestCase("Stale.map", " .text.Other\n 0x180 0x4 a.o\n .text._ModuleEntryPoint\n 0x184 0x10 a.o\n")]
    [TestCase("Stale.debug", "\x7f" + "ELF\x02\x01 cut short")]
    public void Names_of_another_build_are_not_used(string name, string content)
    {
        using var own = new TempFolder();
        own.Write(name, content);

        Peim module = Peim.Find(own.Write("Stale.efi", Code("Stale")));

        Assert.That(module.Symbols.IsEmpty);
        Assert.That(module.Findings.Labels(), Is.EqualTo(["warning PB0922"]));
        Assert.That(module.Findings[0].Location, Is.EqualTo(new Location(own.PathOf(name))));
    }

    /// <summary>The second volume is a copy for recovery.</summary>
    private string Image() => folder.Write(
        "image.fd",
        [
            .. Volume(
                Module(1, "Loader"),
                Module(2, "Twin"),
                Module(3, "Twin", Section(FfsSectionType.PeiDepex, WaitsForStall)),
                Ffs(4, FfsFile.PeimType, Section(FfsSectionType.Pe32, Code("/build/Nameless"))),
                Ffs(5, FfsFile.DriverType, NameSection("Driver")),
                Ffs(6, FfsFile.PeimType, Section(FfsSectionType.Pe32, Code("Arm", PeMachine.AArch64)))),
            .. Volume(Module(1, "Loader")),
        ]);
}
