using System.Text.Json;
using System.Text.Json.Serialization;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>The JSON of <c>boot</c> and <c>qemu</c>. Fields may be added, never renamed or removed.</summary>
internal sealed record BootJson(
    int SchemaVersion,
    bool Ok,
    string Machine,
    string Vendor,
    ulong? Seed,
    bool UsesSamples,
    IReadOnlyList<PhaseJson> Phases,
    IReadOnlyList<ProcessorJson> Processors,
    ShadowJson Shadow,
    KernelJson? Kernel,
    GuestReport? Guest,
    IReadOnlyList<BinaryJson>? Binaries,
    IReadOnlyList<DebugLineJson>? DebugOutput,
    IReadOnlyList<LateLoadJson> LateLoads,
    IReadOnlyList<FindingJson> Findings)
{
    public static string Serialize(BootReport report) => JsonSerializer.Serialize(Of(report), ReportJsonContext.Default.BootJson);

    public static BootJson Of(BootReport report)
    {
        IReadOnlyList<string> stages = report.Stages;
        return new(
            SchemaVersion: 1,
            report.Ok,
            report.Spec.Name,
            report.Spec.Vendor.Key,
            report.Evidence.Schedule?.Seed,
            report.Evidence.UsesSamples,
            [.. report.Phases.Select(PhaseJson.Of)],
            [.. report.Processors.Select(cpu => ProcessorJson.Of(cpu, stages))],
            new ShadowJson(
                Hex.Number(report.Shadow.Address), report.Shadow.Size, [.. report.Shadow.Patches.Select(PatchJson.Of)]),
            report.Evidence.Kernel is { } kernel ? KernelJson.Of(kernel) : null,
            report.Evidence.Guest,
            report.Binaries?.Modules,
            report.Binaries?.Debug.Select(DebugLineJson.Of).ToList(),
            [.. report.LateLoads.Select(LateLoadJson.Of)],
            [.. report.Findings.Select(FindingJson.Of)]);
    }
}

internal sealed record PhaseJson(string Name, string Detail, double StartMicroseconds, double DurationMicroseconds)
{
    public static PhaseJson Of(Hardware.Phase phase) =>
        new(phase.Name, phase.Detail, phase.Start.SincePowerOn.TotalMicroseconds, phase.Duration.TotalMicroseconds);
}

internal sealed record KernelJson(
    string Kind, string? Release, string? File, string Model, bool Loader, bool? LateLoading, int Digests, bool BuiltinMicrocode)
{
    public static KernelJson Of(KernelBuild build) => new(
        build.Kind == KernelKind.Linux ? "linux" : "xen",
        build.Release,
        build.File,
        build.Model.ToString(),
        build.HasLoader,
        build.HasLateLoading,
        build.DigestCount,
        build.HasBuiltinMicrocode);
}

internal sealed record ShadowJson(string Address, int Size, IReadOnlyList<PatchJson> Patches);

internal sealed record StageJson(string Stage, string Revision);

internal sealed record LeafJson(string Leaf, uint Subleaf);

internal sealed record LateLoadJson(
    string Protocol,
    PatchJson? Patch,
    int Applied,
    IReadOnlyList<int> StagedPackages,
    double ModelledStopMicroseconds,
    double ModelledStopWithoutStagingMicroseconds,
    IReadOnlyList<LeafJson> ChangedLeaves)
{
    public static LateLoadJson Of(LateLoadReport load) => new(
        load.Protocol,
        load.Patch is null ? null : PatchJson.Of(load.Patch),
        load.Applied,
        load.StagedPackages,
        load.Stopped.TotalMicroseconds,
        load.StoppedWithoutStaging.TotalMicroseconds,
        [.. load.ChangedLeaves.Select(leaf => new LeafJson(Hex.Number(leaf.Leaf), leaf.Subleaf))]);
}

internal sealed record ProcessorJson(
    int Number,
    uint ApicId,
    int Package,
    int Core,
    int Thread,
    bool IsBsp,
    string Signature,
    int? PlatformId,
    string RevisionBefore,
    string RevisionAfter,
    string Outcome,
    string? LoadedBy,
    IReadOnlyList<StageJson> Stages)
{
    public static ProcessorJson Of(ProcessorReport cpu, IReadOnlyList<string> stages) => new(
        cpu.Number,
        cpu.ApicId,
        cpu.Location.Package,
        cpu.Location.Core,
        cpu.Location.Thread,
        cpu.IsBsp,
        cpu.Group.Identity.Signature.ToString(),
        cpu.Group.Identity.Vendor.HasPlatformIds ? cpu.Group.Identity.PlatformId : null,
        Hex.Dword(cpu.Group.RevisionBefore),
        Hex.Dword(cpu.Group.RevisionAfter),
        cpu.Group.Outcome.Key,
        cpu.LoadedBy,
        [
            .. stages.Zip(cpu.Group.Revisions)
                .Where(pair => pair.Second is not null)
                .Select(pair => new StageJson(pair.First, Hex.Dword(pair.Second!.Value))),
        ]);
}

[JsonSourceGenerationOptions(
    WriteIndented = true,
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull)]
[JsonSerializable(typeof(BootJson))]
[JsonSerializable(typeof(ExplorationJson))]
internal sealed partial class ReportJsonContext : JsonSerializerContext;
