using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// The GUIDs that firmware engineers know by name. Each has a short name, and the one it has in EDK II's C code.
/// </summary>
internal static class KnownGuids
{
    private static readonly Entry[] Entries =
    [
        // PPIs of the PI specification
        new("f894643d-c449-42d1-8ea8-85bdd8c65bde", "MemoryDiscovered", "gEfiPeiMemoryDiscoveredPpiGuid"),
        new("605ea650-c65c-42e1-ba80-91a52ab618c6", "EndOfPei", "gEfiEndOfPeiSignalPpiGuid"),
        new("7408d748-fc8c-4ee6-9288-c4bec092a410", "MasterBootMode", "gEfiPeiMasterBootModePpiGuid"),
        new("17ee496a-d8e4-4b9a-94d1-ce8272300850", "BootInRecoveryMode", "gEfiPeiBootInRecoveryModePpiGuid"),
        new("0ae8ce5d-e448-4437-a8d7-ebf5f194f731", "DxeIpl", "gEfiDxeIplPpiGuid"),
        new("ee16160a-e8be-47a6-820a-c6900db0250a", "MpServices", "gEfiPeiMpServicesPpiGuid"),
        new("5cb9cb3d-31a4-480c-9498-29d269bacfba", "MpServices2", "gEfiPeiMpServices2PpiGuid"),
        new("01f34d25-4de2-23ad-3ff3-36353ff323f1", "PiPcd", "gEfiPeiPcdPpiGuid"),
        new("a60c6b59-e459-425d-9c69-0bcc9cb27d81", "PiPcdInfo", "gEfiGetPcdInfoPpiGuid"),
        new("229832d3-7a30-4b36-b827-f40cb7d45436", "StatusCode", "gEfiPeiStatusCodePpiGuid"),
        new("0065d394-9951-4144-82a3-0afc8579c251", "StatusCodeHandler", "gEfiPeiRscHandlerPpiGuid"),
        new("ef398d58-9dfd-4103-bf94-78c6f4fe712f", "Reset", "gEfiPeiResetPpiGuid"),
        new("6cc45765-cce4-42fd-bc56-011aaac6c9a8", "Reset2", "gEfiPeiReset2PpiGuid"),
        new("1f4c6f90-b06b-48d8-a201-bae5f1cd7d56", "Stall", "gEfiPeiStallPpiGuid"),
        new("e6af1f7b-fc3f-46da-a828-a3b457a44282", "CpuIo", "gEfiPeiCpuIoPpiInstalledGuid"),
        new("057a449a-1fdc-4c06-bfc9-f53f6a99bb92", "PciCfg2", "gEfiPciCfg2PpiGuid"),
        new("9ca93627-b65b-4324-a202-c0b461764543", "Smbus2", "gEfiPeiSmbus2PpiGuid"),
        new("2ab86ef5-ecb5-4134-b556-3854ca1fe1b4", "ReadOnlyVariable2", "gEfiPeiReadOnlyVariable2PpiGuid"),
        new("dcd0be23-9586-40f4-b643-06522ced4ede", "Security2", "gEfiPeiSecurity2PpiGuid"),
        new("b9e0abfe-5979-4914-977f-6dee78c278a6", "LoadFile", "gEfiPeiLoadFilePpiGuid"),
        new("c1fcd448-6300-4458-b864-28df015364bc", "LoadedImage", "gEfiPeiLoadedImagePpiGuid"),
        new("1a36e4e7-fab6-476a-8e75-695a0576fdd7", "Decompress", "gEfiPeiDecompressPpiGuid"),
        new("49edb1c1-bf21-4761-bb12-eb0031aabb39", "FirmwareVolumeInfo", "gEfiPeiFirmwareVolumeInfoPpiGuid"),
        new("ea7ca24b-ded5-4dad-a389-bf827e8f9b38", "FirmwareVolumeInfo2", "gEfiPeiFirmwareVolumeInfo2PpiGuid"),
        new("dbe23aa9-a345-4b97-85b6-b226f1617389", "TemporaryRamSupport", "gEfiTemporaryRamSupportPpiGuid"),
        new("ceab683c-ec56-4a2d-a906-4053fa4e9c16", "TemporaryRamDone", "gEfiTemporaryRamDonePpiGuid"),
        new("6f8c2b35-fef4-448d-8256-e11b19d61077", "SecPlatformInformation", "gEfiSecPlatformInformationPpiGuid"),
        new("9e9f374b-8f16-4230-9824-5846ee766a97", "SecPlatformInformation2", "gEfiSecPlatformInformation2PpiGuid"),
        new("3ebdaf20-6667-40d8-b4ee-f5999ac1b71f", "SecHobData", "gEfiSecHobDataPpiGuid"),
        new("3cd652b4-6d33-4dce-89db-83df9766fcca", "VectorHandoffInfo", "gEfiVectorHandoffInfoPpiGuid"),
        new("6d582dbc-db85-4514-8fcc-5adf6227b147", "S3Resume2", "gEfiPeiS3Resume2PpiGuid"),
        new("fb6d9542-612d-4f45-872f-5cff52e93dcf", "RecoveryModule", "gEfiPeiRecoveryModulePpiGuid"),
        new("3acf33ee-d892-40f4-a2fc-3854d2e1323d", "Capsule", "gEfiPeiCapsulePpiGuid"),
        new("268f33a9-cccd-48be-8817-86053ac32ed6", "MmAccess", "gEfiPeiMmAccessPpiGuid"),
        new("61c68702-4d7e-4f43-8def-a74305ce74c5", "MmControl", "gEfiPeiMmControlPpiGuid"),
        new("ae933e1c-cc47-4e38-8f0e-e2f61d2605df", "MmCommunication", "gEfiPeiMmCommunicationPpiGuid"),
        new("869c711d-649c-44fe-8b9e-2cbb2911c3e6", "DelayedDispatch", "gEfiPeiDelayedDispatchPpiGuid"),

        // PPIs of EDK II and its platforms
        new("06e81c58-4ad7-44bc-8390-f10265f72480", "Pcd", "gPcdPpiGuid"),
        new("4d8b155b-c059-4c8f-8926-06fd4331db8a", "PcdInfo", "gGetPcdInfoPpiGuid"),
        new("430f6965-9a69-41c5-93ed-8bf06435c1c6", "ShadowMicrocode", "gEdkiiPeiShadowMicrocodePpiGuid"),
        new("999e699c-b013-475e-b17b-f3a8ae5c4875", "Debug", "gEdkiiDebugPpiGuid"),
        new("70b0af26-f847-4bb6-aab9-cde84fc61431", "IoMmu", "gEdkiiIoMmuPpiGuid"),
        new("1be840de-2d92-41ec-b6d3-1964135051fb", "MemoryAttribute", "gEdkiiMemoryAttributePpiGuid"),
        new("88c9d306-0900-4eb5-8260-3e2dbeda1f89", "PostScriptTable", "gPeiPostScriptTablePpiGuid"),
        new("0ecc666b-4662-47f9-9dd5-d096ff7da49e", "SecPerformance", "gPeiSecPerformancePpiGuid"),
        new("57a13b87-133d-4bf3-bff1-1bcac7176cf1", "Tcg", "gEdkiiTcgPpiGuid"),
        new("e9db0d58-d48d-47f6-9c6e-6f40e86c7b41", "TpmInitialized", "gPeiTpmInitializedPpiGuid"),
        new("a030d115-54dd-447b-9064-f206883d7ccc", "TpmInitializationDone", "gPeiTpmInitializationDonePpiGuid"),
        new("7f4158d3-074d-456d-8cb2-01f9c8f79daa", "TpmDeviceSelected", "gEfiTpmDeviceSelectedGuid"),
        new("b9a61ad0-2802-41f3-b513-9651ce6bd575", "OvmfTpmDiscovered", "gOvmfTpmDiscoveredPpiGuid"),
        new("35c84ff2-7bfe-453d-845f-683a492cf7b7", "OvmfTpmMmioAccessible", "gOvmfTpmMmioAccessiblePpiGuid"),
        new("138f9cf4-f0e7-4721-8f49-f5ffecf42d40", "MpInitLibMpDep", "gEfiPeiMpInitLibMpDepPpiGuid"),
        new("0b590774-bc67-49f4-a7db-e82e89e6b5d6", "MpInitLibUpDep", "gEfiPeiMpInitLibUpDepPpiGuid"),
        new("4eb6e09c-d256-4e1e-b50a-874bd284b3de", "FspSiliconInitDone", "gFspSiliconInitDonePpiGuid"),
        new("c77c3a41-61ab-4143-983e-3339280628e5", "CpuFeaturesInitDone", "gEdkiiCpuFeaturesInitDoneGuid"),

        // Other names of the same PPIs
        new("5cb9cb3d-31a4-480c-9498-29d269bacfba", "MpServices2", "gEdkiiPeiMpServices2PpiGuid"),
        new("268f33a9-cccd-48be-8817-86053ac32ed6", "MmAccess", "gPeiSmmAccessPpiGuid"),
        new("61c68702-4d7e-4f43-8def-a74305ce74c5", "MmControl", "gPeiSmmControlPpiGuid"),

        // HOBs
        new("d178f11d-8716-418e-a131-967d2ac42843", "MicrocodePatchHob", "gEdkiiMicrocodePatchHobGuid"),
        new("ea296d92-0b69-423c-8c28-33b4e0a91268", "PcdDatabaseHob", "gPcdDataBaseHobGuid"),
        new("417a7f64-f4e9-4b32-846a-5cc4d8621879", "MpInformation2Hob", "gMpInformation2HobGuid"),
        new("c2217ba7-03bb-4f63-a647-7c25c5fc9d73", "SmmBaseHob", "gSmmBaseHobGuid"),

        // Token spaces of PCDs
        new("914aebe7-4635-459b-aa1c-11e219b03a10", "MdePkg", "gEfiMdePkgTokenSpaceGuid"),
        new("a1aff049-fdeb-442a-b320-13ab4cb72bbc", "MdeModulePkg", "gEfiMdeModulePkgTokenSpaceGuid"),
        new("ac05bf33-995a-4ed4-aab8-ef7ae80f5cb0", "UefiCpuPkg", "gUefiCpuPkgTokenSpaceGuid"),
        new("93bb96af-b9f2-4eb8-9462-e0ba74564236", "OvmfPkg", "gUefiOvmfPkgTokenSpaceGuid"),
        new("0d3fb176-9569-4d51-a3ef-7d61c64feaba", "SecurityPkg", "gEfiSecurityPkgTokenSpaceGuid"),
        new("326ae723-ae32-4589-98b8-cac23cdcc1b1", "PcAtChipsetPkg", "gPcAtChipsetPkgTokenSpaceGuid"),
        new("ed6e0531-f715-4a3d-9b12-c1ca5ef698a2", "IntelFsp2Pkg", "gIntelFsp2PkgTokenSpaceGuid"),
        new("a34cf082-0f50-4f0d-898a-3d39302bc51e", "IntelFsp2WrapperPkg", "gIntelFsp2WrapperTokenSpaceGuid"),

        // Modules, for images whose names were stripped
        new("9b3ada4f-ae56-4c24-8dea-f03b7558ae50", "PcdPeim"),
        new("edadeb9d-ddba-48bd-9d22-c1c169c8c5c6", "CpuMpPei"),
    ];

    public static string? NameOf(Guid guid) => Array.Find(Entries, entry => entry.Guid == guid)?.Name;

    /// <summary>Its name, or else the GUID itself.</summary>
    public static string Describe(Guid guid) => NameOf(guid) ?? guid.ToString();

    /// <summary>Reads a GUID in the registry's or C's form, or either of its names, in any letter case.</summary>
    public static bool TryParse(string text, out Guid guid)
    {
        if (Array.Find(Entries, entry => entry.Names.Contains(text.Trim(), StringComparer.OrdinalIgnoreCase)) is not { } known)
        {
            return Guid.TryParse(text, out guid);
        }

        guid = known.Guid;
        return true;
    }

    /// <param name="text">What the user wrote.</param>
    /// <param name="option">Where, such as <c>--ppi</c>.</param>
    /// <exception cref="PreBootException">It is neither a GUID nor a known name.</exception>
    public static Guid Parse(string text, string option)
    {
        if (TryParse(text, out Guid guid))
        {
            return guid;
        }

        string? meant = Entries.SelectMany(entry => entry.Names).FirstOrDefault(name => Spelling.IsNear(text, name));
        throw new PreBootException(ModuleFindings.UnknownGuid(option, text, meant));
    }

    private sealed class Entry(string guid, params string[] names)
    {
        public Guid Guid { get; } = new(guid);

        public string[] Names => names;

        public string Name => names[0];
    }
}
