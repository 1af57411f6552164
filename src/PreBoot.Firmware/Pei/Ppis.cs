namespace PreBoot.Firmware;

/// <summary>The PPIs of the PEI core and the standard modules.</summary>
public static class Ppis
{
    /// <summary>Permanent memory is installed, and temporary memory is gone.</summary>
    public static PpiId MemoryDiscovered { get; } = new(new("f894643d-c449-42d1-8ea8-85bdd8c65bde"), "MemoryDiscovered");

    /// <summary>Every module that could run has run, and DXE is next.</summary>
    public static PpiId EndOfPei { get; } = new(new("605ea650-c65c-42e1-ba80-91a52ab618c6"), "EndOfPei");

    /// <summary>EFI_PEI_MP_SERVICES_PPI.</summary>
    public static PpiId<IMpServices> MpServices { get; } = new(new("ee16160a-e8be-47a6-820a-c6900db0250a"), "MpServices");

    /// <summary>EFI_PEI_MP_SERVICES2_PPI.</summary>
    public static PpiId<IMpServices2> MpServices2 { get; } = new(new("5cb9cb3d-31a4-480c-9498-29d269bacfba"), "MpServices2");

    /// <summary>EDKII_PEI_SHADOW_MICROCODE_PPI.</summary>
    public static PpiId<IShadowMicrocodePpi> ShadowMicrocode { get; } =
        new(new("430f6965-9a69-41c5-93ed-8bf06435c1c6"), "ShadowMicrocode");

    /// <summary>Loads microcode after boot. This PPI is PreBoot's own.</summary>
    public static PpiId<IMicrocodeRuntimePpi> MicrocodeRuntime { get; } =
        new(new("7b1e0c52-5d0a-4c6e-9f43-2a8d61c7e914"), "MicrocodeRuntime");

    /// <summary>
    /// A loader has finished, whether or not it had a patch to load. The core installs this once a module has published the
    /// <see cref="MicrocodePatchHob"/>, as our loader and EDK II's do. This PPI is PreBoot's own.
    /// </summary>
    public static PpiId MicrocodeLoaded { get; } = new(new("c3a4f1d8-6e27-4b95-8d10-5f9b7e2a40c6"), "MicrocodeLoaded");

    /// <summary>EFI_PEI_PROGRESS_CODE_PPI.</summary>
    internal static PpiId StatusCode { get; } = new(new("229832d3-7a30-4b36-b827-f40cb7d45436"), "StatusCode");

    /// <summary>EDKII_DEBUG_PPI.</summary>
    internal static PpiId Debug { get; } = new(new("999e699c-b013-475e-b17b-f3a8ae5c4875"), "Debug");
}
