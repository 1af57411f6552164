namespace PreBoot.Hardware;

/// <summary>A part of a machine's life in which microcode can load.</summary>
public enum Stage
{
    /// <summary>Before the reset vector, when processors load from the flash's FIT by themselves.</summary>
    Fit,

    /// <summary>SEC and PEI.</summary>
    Pei,

    /// <summary>The kernel's early loader.</summary>
    Kernel,

    /// <summary>After boot: hot-plug, BSP switches and the like.</summary>
    Runtime,

    /// <summary>The way back from S3.</summary>
    Resume,

    /// <summary>A late load by the running kernel.</summary>
    LateLoad,
}

internal static class StageNames
{
    extension(Stage stage)
    {
        /// <summary>The name in machine files and JSON.</summary>
        public string Key => stage switch
        {
            Stage.Fit => "fit",
            Stage.Pei => "pei",
            Stage.Kernel => "kernel",
            Stage.Runtime => "runtime",
            Stage.Resume => "resume",
            _ => "late-load",
        };
    }
}
