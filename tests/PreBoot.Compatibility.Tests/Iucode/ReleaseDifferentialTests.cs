namespace PreBoot.Compatibility.Tests;

/// <summary>Both tools on Intel's own releases.</summary>
[Parallelizable(ParallelScope.All)]
internal sealed class ReleaseDifferentialTests
{
    private static readonly string[] Listings =
    [
        "{new}", "-l {new}", "-L {new}", "-q -l {new}", "-qL {new}", "-Ll {old}/", "-v {new}", "-vv -l {new}",
        "-vq -v --list {new}",
        "-l {new} {old}", "-l {old} {new}", "-vlL {old} {new} {old}", "{new}/06-55-04 --list-all", "-l -- {new}/06-8f-08",
        "-l --downgrade {new} {old}", "-l --downgrade {old} {new}", "-l --downgrade --no-downgrade {new} {old}",
        "-l --no-strict-checks {new}", "-l --ignore-broken {new}", "-vv -tr -l {new}", "-tb -l {new}/06-5e-03 -ta {old}/06-5e-03",
        "-l {corpus}/intel/20251111", "-l --ignore-broken {corpus}/intel/20251111", "-l {corpus}/intel",
        "-l {corpus}/amd/linux-firmware", "-l --ignore-broken {corpus}/amd/raw {new}/06-97-02", "-l -tr {corpus}/amd/community",
        "-td -l {new}/06-55-04",
    ];

    private static readonly string[] Selections =
    [
        "-s 0x50654", "-s0x506e3 -s 0x906ea", "-s !0x50654", "-s!", "-s! -s 0x806f8", "-s 329300", "-s 01203124", "-s 0x806f5",
        "-s 0x10676,0x10", "-s 0x10676,0x11 -s !0x10676,1", "-s !0x10676 -s 0x10676,4", "-s 0x10676 -s !0x10676,0x40",
        "-s !0x10676,1 -s !0x10676,0x80", "-s 0x650,,0x40", "-s 0x652,0,gt:0x2a", "-s 0xb0671,,lt:0x132", "-s 0xb0671,,EQ:0x12f",
        "-s !0xb0671,,gt:0x12f", "-s ~0x806ec~,~0x94~,~gt:-1~", "-s 0x1632,1", "-s 0x1632", "-s 0x12345", "-S", "-vvS -s 0x50654",
        "--scan-system=fast -s !0x50654", "--scan-system=1", "--date-after=2025-01-01", "--date-before=2000-00-00",
        "--date-after 2018-05-08 --date-before 2021-3-8", "--date-before=2025-06-01 --loose-date-filtering",
        "--date-after=2025-06-01 --loose --downgrade", "--date-before=2025-06-01 --loose --strict-date",
    ];

    private static readonly string[] Outputs =
    [
        "-w {out}/all.bin {new}", "-vv -w{out}/all.bin {old} {new}", "--write-to={out}/all.bin --downgrade {new} {old}",
        "-v --write-earlyfw={out}/early.cpio {new}", "--write-earlyfw {out}/early.cpio --mini-earlyfw -s 0x50654 {new}",
        "--mini --normal --write-e={out}/early.cpio -s 0x650 {old}", "-vv -K{out} {new}",
        "--write-firmware={out}/ --downgrade {new} {old}",
        "-v -W {out} {new}", "--write-named-to={out} -s 0x90672 -s 0x90675 {new}",
        "-v --write-all-named-to={out} -s 0x50654 {old} {new}",
        "-s 0x806f8 -s 0x806f7 -w {out}/a --write-earlyfw={out}/b -K{out} -W{out} -l {new}", "-vv -k/dev/null {new}",
        "--kernel=/dev/full {new}", "-s! -w {out}/none {new}",
        "--date-before=2025-06-01 --loose-date-filtering -w {out}/loose {old} {new}",
    ];

    [TestCaseSource(nameof(Listings))]
    [TestCaseSource(nameof(Outputs))]
    public void A_command_line_gives_what_the_original_gives(string line)
    {
        using var both = new Differential();
        both.Compare(line);
    }

    [TestCaseSource(nameof(Selections))]
    public void A_selection_is_the_originals(string selection)
    {
        using var both = new Differential();
        Assert.That(both.Compare($"-v -l {selection} {{old}} {{new}}").Output, Does.Contain("selected microcodes:"));
    }

    [Test]
    public void An_archive_of_a_release_is_searched_like_the_original_does()
    {
        using var both = new Differential();
        Invoke.Iucode([$"--write-earlyfw={both.Folder.PathOf("early.cpio")}", Corpus.NewerIntelRelease]);

        Assert.That(both.Compare("-vv -Ll -tr {early.cpio} -w {out}/all.bin").Errors, Does.Contain("selected 219 microcode(s)"));
    }
}
